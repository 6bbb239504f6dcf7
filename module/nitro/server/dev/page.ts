import type { Overview, ResourceOverview } from './overview.js'

export const ICON = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24" fill="none" stroke="#2f9fd8" stroke-width="2">'
  + '<path stroke-linejoin="round" d="M12 2.5c4 4.6 7 8.2 7 12a7 7 0 0 1-14 0c0-3.8 3-7.4 7-12z"/></svg>'

// DevTools puts the class of its own theme on the root of the page.
const STYLE = `
:root { color-scheme: light dark; font: 14px/1.5 system-ui, sans-serif; --line: #8883; --soft: light-dark(#666, #a0a0a0);
  --warn: light-dark(#9a5b00, #f3b95f); background: light-dark(#fff, #151515); color: light-dark(#1c1c1c, #e8e8e8) }
:root.light { color-scheme: light }
:root.dark { color-scheme: dark }
body { margin: 0; height: 100vh; display: flex; flex-direction: column }
nav { display: flex; gap: 1.5rem; padding: 0 1.5rem; border-bottom: 1px solid var(--line) }
nav a { padding: .7rem 0; color: var(--soft); text-decoration: none; border-bottom: 2px solid transparent }
nav a[aria-current] { color: inherit; border-color: #00b36b }
nav a[target] { margin-left: auto }
main, iframe { flex: 1; overflow: auto; border: 0 }
section, main > p { padding: 1.25rem 1.5rem; margin: 0; border-bottom: 1px solid var(--line) }
section > div { display: flex; flex-wrap: wrap; gap: 1rem 3rem; align-items: start }
h2 { margin: 0 0 .6rem; font-size: 1.15rem }
h2 small, th, dt { font-size: .85rem; font-weight: 400; color: var(--soft) }
h2 small { margin-left: .5rem }
table { flex: 3 1 34rem; border-collapse: collapse }
th { text-align: left }
td, th { padding: .25rem 1rem .25rem 0 }
td { border-top: 1px solid var(--line) }
th:first-child { width: 55% }
th:nth-child(2) { width: 17% }
code { font: .9em ui-monospace, monospace; overflow-wrap: anywhere }
code b { display: inline-block; width: 4.5em; color: light-dark(#7a3fc4, #c6a2f7) }
code .GET { color: light-dark(#08794a, #4fd69c) }
code .DELETE { color: light-dark(#c0332b, #f78f88) }
dl { flex: 1 1 18rem; display: grid; grid-template-columns: 6.5rem 1fr; gap: .3rem .75rem; align-items: baseline; margin: .25rem 0 }
dd { margin: 0 }
dd code { display: inline-block; padding: 0 .35em; border-radius: 4px; background: #8882 }
.open { color: var(--warn) }
p.open { margin: 0 0 .75rem; padding: .4rem .75rem; border-radius: 6px; background: #f3a52f1c }
`

class Markup {
  constructor(readonly source: string) {}
}

type Part = string | Markup | false | undefined | Part[]

/** Whatever is put in stays text, unless it was made by this function too. */
function html(strings: TemplateStringsArray, ...parts: Part[]): Markup {
  const written = (part: Part): string => {
    if (Array.isArray(part)) return part.map(written).join(' ')
    return part instanceof Markup ? part.source : (part || '').replace(/[&<>"']/g, sign => `&#${sign.charCodeAt(0)};`)
  }
  return new Markup(String.raw({ raw: strings }, ...parts.map(written)))
}

/** The page of the DevTools tab, on its list of resources or on the API docs. */
export function page({ docsPath, specPath, resources }: Overview, wantsDocs: boolean): string {
  const onDocs = wantsDocs && !!docsPath
  const current = html`aria-current="page"`
  const list = resources.length ? resources.map(section) : html`<p>No resources yet. Add a file to <code>server/resources</code>.</p>`
  return html`<!doctype html>
<html lang="en">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>hydro</title>
<link rel="icon" href="?icon">
<style>${new Markup(STYLE)}</style>
<nav>
  <a href="?" ${!onDocs && current}>Resources</a>
  ${docsPath && html`<a href="?docs" ${onDocs && current}>API docs</a>`}
  ${specPath && html`<a href="${specPath}" target="_blank">OpenAPI document</a>`}
</nav>
${onDocs ? html`<iframe title="API docs" src="${docsPath}"></iframe>` : html`<main>${list}</main>`}
</html>`.source
}

function section({ name, source, routes, facts, warning }: ResourceOverview): Markup {
  const rows = routes.map(({ method, path, operation, access, unguarded }) => html`<tr>
    <td><code><b class="${method}">${method}</b> ${path}</code></td>
    <td>${operation}</td>
    <td ${unguarded && html`class="open"`}>${access}</td>
  </tr>`)
  const terms = facts.map(([label, values]) => html`<dt>${label}</dt><dd>${values.map(value => html`<code>${value}</code>`)}</dd>`)
  return html`<section aria-label="${name}">
  <h2>${name} <small>${source}</small></h2>
  ${warning && html`<p class="open">${warning}</p>`}
  <div>
    <table><tr><th>Route</th><th>Operation</th><th>Who may</th></tr>${rows}</table>
    <dl>${terms}</dl>
  </div>
</section>`
}
