// What the product sets in a test's sandbox does not reach native code.
process.env.ORT_DISABLE_TELEMETRY = '1';
// Test files run side by side.
process.env.SHORTARC_THREADS ??= '1';

const shared = {
  transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2022' } }] },
  testEnvironment: '<rootDir>/test/support/environment.js',
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  // Every use of a global passes through the sandbox, which makes numerical loops many times slower.
  sandboxInjectedGlobals: ['Math', 'Number', 'Float32Array', 'Float64Array'],
};

module.exports = {
  testTimeout: 120_000,
  projects: [
    {
      ...shared,
      displayName: 'unit',
      testMatch: ['<rootDir>/test/**/*.test.ts'],
      testPathIgnorePatterns: ['<rootDir>/test/interop/', '\\.interop\\.test\\.ts$'],
    },
    {
      ...shared,
      displayName: 'interop',
      testMatch: ['<rootDir>/test/interop/**/*.test.ts', '<rootDir>/test/release/*.interop.test.ts'],
    },
  ],
};
