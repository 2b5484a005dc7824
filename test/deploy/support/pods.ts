// Does a kubelet's part for a rendered Deployment: volumes become folders, and the container a process on loopback.
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import * as http from 'node:http';
import * as https from 'node:https';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { freePorts } from '../../support/processes';
import { scratch } from '../../support/scratch';
import { HOST } from '../../support/site';
import type { Release } from './chart';
import { write } from './files';
import { runImage } from './image';

/** What the site made before installing: Secrets and ConfigMaps by name, and a folder for each claim. */
export interface Site {
  objects: Record<string, Record<string, string>>;
  claims: Record<string, string>;
}

function mount(release: Release, site: Site, volume, folder: string) {
  mkdirSync(dirname(folder), { recursive: true });
  if (volume.emptyDir) return mkdirSync(folder);
  if (volume.persistentVolumeClaim) {
    const { claimName } = volume.persistentVolumeClaim;
    if (release.named('PersistentVolumeClaim', claimName)) site.claims[claimName] ??= scratch();
    return symlinkSync(site.claims[claimName], folder);
  }
  const { name, secretName = name, items } = volume.secret ?? volume.configMap;
  const data = site.objects[secretName] ?? release.named('ConfigMap', name).data;
  for (const { key, path = key } of items ?? Object.keys(data).map((key) => ({ key })))
    write(join(folder, path), data[key]);
}

export async function startPod(release: Release, site: Site, component: string) {
  const { metadata, spec } = release.pod(component);
  const [container] = spec.containers;
  const root = scratch();
  for (const { name, mountPath } of container.volumeMounts) {
    const volume = spec.volumes.find((volume) => volume.name === name);
    mount(release, site, volume, join(root, mountPath));
  }

  // The configuration changes in two ways only: paths move under `root`, and ports to loopback.
  const rooted = (value: unknown) =>
    typeof value === 'string' && value.startsWith('/') ? root + value : value;
  const args = container.args.map(rooted);
  const config = JSON.parse(readFileSync(args.at(-1), 'utf8'), (_, value) => rooted(value));
  const free = await freePorts(container.ports.length);
  const ports: Record<string, number> = {};
  for (const { name, containerPort } of container.ports) {
    expect(config[name]).toMatchObject({ host: '0.0.0.0', port: containerPort });
    Object.assign(config[name], { host: HOST, port: (ports[name] = free.pop()!) });
  }
  for (const peer of Object.values(config.peers ?? {})) expect(peer).toMatchObject({ host: HOST });
  write(args.at(-1), JSON.stringify(config));
  const server = await runImage(args, ports.http, { TMPDIR: join(root, 'tmp') });

  function get({ path, port = 'http', scheme = container.readinessProbe.httpGet.scheme }, token?: string) {
    const headers = token ? { authorization: `Bearer ${token}` } : {};
    const options = { host: HOST, port: ports[port], path, headers, agent: false, rejectUnauthorized: false };
    return new Promise<{ status?: number; body: string }>((resolve, reject) =>
      (scheme === 'HTTPS' ? https : http)
        .get(options, (response) =>
          text(response).then((body) => resolve({ status: response.statusCode, body }), reject),
        )
        .on('error', reject),
    );
  }
  const probe = (kind: string) => get(container[`${kind}Probe`].httpGet);
  return { ...server, component, labels: metadata.labels, ports, get, probe };
}

export type Pod = Awaited<ReturnType<typeof startPod>>;
