const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { TestEnvironment } = require('jest-environment-node');

// Native addons make typed arrays in Node's own realm, where the sandbox's `instanceof` would reject them.
const SHARED = ['ArrayBuffer', 'Uint8Array', 'Uint16Array', 'Int16Array', 'Int32Array', 'Float32Array'];

module.exports = class extends TestEnvironment {
  constructor(config, context) {
    super(config, context);
    for (const name of SHARED) this.global[name] = globalThis[name];
    this.scratchRoot = mkdtempSync(join(tmpdir(), 'shortarc-test-'));
    this.global.process.env.SHORTARC_TEST_SCRATCH = this.scratchRoot;
  }

  // An imported `afterAll` would run before the test file's own, which stops the services that write there.
  async teardown() {
    await super.teardown();
    rmSync(this.scratchRoot, { recursive: true, force: true, maxRetries: 5 });
  }
};
