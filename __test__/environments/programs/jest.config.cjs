module.exports = { testMatch: ['**/*.jest.cjs'], testTimeout: 30_000 }
