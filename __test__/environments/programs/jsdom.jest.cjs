/** @jest-environment jsdom */
require('./jest-suite.cjs')
