export default { cacheDir: '../node_modules/.vite', test: { include: ['*.vitest.mjs'], testTimeout: 30_000 } }
