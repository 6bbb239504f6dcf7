<template>
  <p>Some other page</p>
</template>
