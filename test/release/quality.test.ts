import { callInChild } from './support/in-child';
import { ROOT } from './support/paths';

/** The first three are release 0.1.0's, and the last is `general`'s. Lower a figure when a method gets better. */
const ERROR_HU = { analytic: 215.9, tv: 72.1, 'body-small': 46.3, network: 51.1 };
/** About 0.8 dB. */
const MARGIN = 1.1;

let errors;
beforeAll(async () => {
  errors = await callInChild('quality-cases.js', 'errorsHu', ROOT);
});

test.each(Object.keys(ERROR_HU))('%s keeps its image quality on the chest phantom', (method) => {
  expect(errors[method]).toBeLessThan(MARGIN * ERROR_HU[method]);
});
