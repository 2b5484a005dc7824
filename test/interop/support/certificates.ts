import { join } from 'node:path';
import { scratch } from '../../support/scratch';
import { run } from '../../support/processes';

const NEW_CERTIFICATE = ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-days', 2];

/** A certificate authority, and one certificate from it that is good for 127.0.0.1 at either end. */
export async function makeCredentials(name: string) {
  const folder = scratch();
  const [caFile, caKeyFile, certFile, keyFile] = ['ca.pem', 'ca.key', 'cert.pem', 'cert.key'].map((file) =>
    join(folder, file),
  );
  await run('openssl', [...NEW_CERTIFICATE, '-subj', `/CN=${name} CA`, '-keyout', caKeyFile, '-out', caFile]);
  await run('openssl', [
    ...[...NEW_CERTIFICATE, '-subj', `/CN=${name}`, '-keyout', keyFile, '-out', certFile],
    ...['-CA', caFile, '-CAkey', caKeyFile],
    ...['-addext', 'basicConstraints=CA:FALSE', '-addext', 'subjectAltName=IP:127.0.0.1,DNS:pacs.test'],
  ]);
  return { caFile, certFile, keyFile };
}

export type Credentials = Awaited<ReturnType<typeof makeCredentials>>;
