import { once } from 'node:events';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { get } from 'node:https';
import { join } from 'node:path';
import { makeCredentials } from '../interop/support/certificates';
import { scratch } from '../support/scratch';
import { usePostgres } from '../support/postgres';
import { afterTest } from '../support/site';
import { FIXTURES, ROOT } from './support/paths';
import { SECRET, serve } from './support/service';

const postgres = usePostgres();

test('the service starts on the configuration with every key, and each of its tokens works', async () => {
  const folder = scratch();
  const { caFile, certFile, keyFile } = await makeCredentials('site');
  const [ca, cert, key] = [caFile, certFile, keyFile].map((file) => readFileSync(file));
  const secrets = { inline: SECRET, file: `${SECRET}-file`, variable: `${SECRET}-variable` };
  const files = {
    'ca.pem': ca,
    'cert.pem': cert,
    'key.pem': key,
    'console-secret': secrets.file,
    'database-url': await postgres.createDatabase(),
    authorization: `Bearer ${SECRET}`,
  };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  for (const path of ['inputs/air.npy', 'inputs/dark.npy', 'models'])
    cpSync(join(FIXTURES, path), join(folder, path.split('/').at(-1)), { recursive: true });

  const config = JSON.parse(readFileSync(join(FIXTURES, 'config/every-key.json'), 'utf8'));
  const service = await serve(ROOT, folder, config, { METRICS_TOKEN: secrets.variable });
  afterTest(() => service.stop());
  async function statusOf(path: string, secret: string) {
    const headers = { authorization: `Bearer ${secret}` };
    const request = get(`https://127.0.0.1:${service.httpPort}${path}`, {
      ca,
      cert,
      key,
      headers,
      agent: false,
    });
    const [answer] = await once(request, 'response');
    return answer.resume().statusCode;
  }
  for (const secret of Object.values(secrets)) expect(await statusOf('/metrics', secret)).toBe(200);
  expect(await statusOf('/jobs', secrets.file)).toBe(200);
  expect(await statusOf('/jobs', secrets.variable)).toBe(403);
  expect(readFileSync(join(folder, 'store/spool-id'), 'utf8')).not.toBe('');
});
