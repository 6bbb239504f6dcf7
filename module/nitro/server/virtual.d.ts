declare module '#hydro-manifest' {
  const manifest: import('./manifest.js').Manifest
  export default manifest
}
