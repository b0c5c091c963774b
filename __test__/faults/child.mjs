// Runs one scenario as a whole program: child.mjs FILE EXPORT SIZE. It has to end by itself.
const [file, name, size] = process.argv.slice(2)
const scenarios = await import(`./scenarios/${file}.mjs`)
console.log(`survived: ${await scenarios[name](Number(size))}`)
