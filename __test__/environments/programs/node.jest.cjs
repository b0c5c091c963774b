require('./jest-suite.cjs')
