// Loaded into every server: tells the benchmark what the process has used, and ends it with the benchmark.
process.on('message', () => process.send({ rss: process.memoryUsage.rss(), cpu: process.cpuUsage() }))
process.on('disconnect', () => process.exit())
