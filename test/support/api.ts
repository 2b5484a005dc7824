import { readFileSync } from 'node:fs';
import { type IncomingHttpHeaders, request as plainRequest } from 'node:http';
import { request as secureRequest, type RequestOptions } from 'node:https';
import { join } from 'node:path';
import Ajv from 'ajv/dist/2020';
import { parse } from 'yaml';
import type { ConfigInput } from '../../src/service/config/schema';
import { startService } from '../../src/service/start';
import { PACKAGE_ROOT } from '../../src/support/product';
import { scratch } from './scratch';
import { HOST, until } from './site';
import { CALIBRATION } from './pushed-scans';

export const SPEC = parse(readFileSync(join(PACKAGE_ROOT, 'openapi.yaml'), 'utf8'));

// The contract leaves objects open for later fields. Here they are closed, so that none goes undescribed.
const closed = JSON.parse(JSON.stringify(SPEC), (_, value) =>
  value?.type === 'object' && value.properties ? { ...value, additionalProperties: false } : value,
);
const ajv = new Ajv({ strict: false, validateFormats: false }).addSchema(closed, 'spec');

/** Throws unless openapi.yaml describes this answer. */
function checkAnswer(method: string, url: string, status: number, type: string, json: unknown) {
  const path = Object.keys(SPEC.paths).find((path) =>
    new RegExp(`^${path.replace(/\{\w+\}/g, '[^/]+')}$`).test(url.split('?')[0]),
  );
  const operation = path && SPEC.paths[path][method];
  let pointer = '#/components/responses/NotFound';
  if (operation) {
    if (!operation.responses[status])
      throw new Error(`${method} ${path} has no ${status}: ${JSON.stringify(json)}`);
    pointer =
      operation.responses[status].$ref ??
      `#/paths/${path.replaceAll('/', '~1')}/${method}/responses/${status}`;
  }
  const steps = pointer.split('/').slice(1);
  const { content = { '': {} } } = steps.reduce((node, step) => node[step.replaceAll('~1', '/')], SPEC);
  expect(Object.keys(content)).toContain(type);
  if (!content[type].schema) return;
  const validate = ajv.getSchema(`spec${encodeURI(`${pointer}/content/${type.replace('/', '~1')}/schema`)}`)!;
  expect(validate(json) || validate.errors).toBe(true);
}

export interface Body {
  type: string;
  bytes: Buffer;
}

export const json = (value: unknown): Body => ({
  type: 'application/json',
  bytes: Buffer.from(JSON.stringify(value)),
});

/** A part is a plain field, or a file when it is given as `{ file }`. */
export function form(...parts: [string, string | Buffer | { file: string | Buffer; name?: string }][]): Body {
  const framed = parts.flatMap(([name, value]) => {
    const isFile = typeof value === 'object' && 'file' in value;
    const content = !isFile ? value : typeof value.file === 'string' ? readFileSync(value.file) : value.file;
    const filename = isFile ? `; filename="${value.name ?? '../../Tester Tom.dcm'}"` : '';
    return [`--edge\r\nContent-Disposition: form-data; name="${name}"${filename}\r\n\r\n`, content, '\r\n'];
  });
  const bytes = Buffer.concat([...framed, '--edge--\r\n'].map((piece) => Buffer.from(piece)));
  return { type: 'multipart/form-data; boundary=edge', bytes };
}

/** Calls the API on loopback, and holds every answer against openapi.yaml. */
export function client(port: number, defaults: RequestOptions = {}) {
  async function call(method: string, path: string, body?: Body, extra = {}) {
    const headers = { ...defaults.headers, ...(body && { 'content-type': body.type }), ...extra };
    const options = { ...defaults, host: HOST, port, method, path, headers, agent: false };
    const answer = await new Promise<{ status: number; headers: IncomingHttpHeaders; bytes: Buffer }>(
      (resolve, reject) => {
        const request = (defaults.ca ? secureRequest : plainRequest)(options, (response) => {
          const { statusCode, headers } = response;
          response.toArray().then((chunks) => {
            resolve({ status: statusCode!, headers, bytes: Buffer.concat(chunks) });
            request.destroy();
          }, reject);
        });
        request.setHeader('connection', 'keep-alive').on('error', reject).end(body?.bytes);
      },
    );
    const type = answer.headers['content-type']?.split(';')[0] ?? '';
    const parsed = type.endsWith('json') ? JSON.parse(answer.bytes.toString()) : undefined;
    checkAnswer(method, path, answer.status, type, parsed);
    return { ...answer, json: parsed };
  }
  const get = async (path: string) => (await call('get', path)).json;
  const ended = (id: string) =>
    until(async () => {
      const job = await get(`/jobs/${id}`);
      return ['done', 'failed'].includes(job.state) && job;
    });
  const metrics = async () => (await call('get', '/metrics')).bytes.toString();
  return { call, get, ended, metrics };
}

/** The whole service on free loopback ports. The caller stops it. */
export async function startTestService(config: ConfigInput = {}, defaults?: RequestOptions) {
  const dataDir = scratch();
  const service = await startService({
    ...{ dataDir, logLevel: 'silent', method: 'analytic', engine: 'cpu', scan: CALIBRATION },
    limits: { drainSeconds: 0 },
    ...config,
    dicom: { port: 0, ...config.dicom },
    http: { port: 0, ...config.http },
  } as ConfigInput);
  return { ...service, dataDir, ...client(service.httpPort, defaults) };
}

export type TestService = Awaited<ReturnType<typeof startTestService>>;
