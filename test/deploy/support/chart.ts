import { join } from 'node:path';
import { parseAllDocuments } from 'yaml';
import { run } from '../../support/processes';
import { scratch } from '../../support/scratch';
import { inProject, jsonFile } from './files';
import { HELM } from './tools';

export const [RELEASE, NAMESPACE, FULLNAME] = ['or2', 'imaging', 'or2-shortarc'];
export const CHART = inProject('helm/shortarc');

// With these, Helm knows of no cluster, repository or plugin.
const home = scratch();
const ALONE = { HOME: home, HELM_CONFIG_HOME: home, HELM_DATA_HOME: home, KUBECONFIG: join(home, 'none') };

/** Each of `values` is the name of a file in helm/examples, or an object. */
export type Values = (string | object)[];

export function helm(args: string[], values: Values) {
  const files = values.map((set) =>
    typeof set === 'string' ? inProject(`helm/examples/${set}.yaml`) : jsonFile(set),
  );
  return run(HELM, [...args, '--namespace', NAMESPACE, ...files.flatMap((file) => ['-f', file])], ALONE);
}

export async function render(...values: Values) {
  const { stdout } = await helm(['template', RELEASE, CHART], values);
  const objects = parseAllDocuments(stdout, { version: '1.1' }).map((document) => {
    expect(document.errors).toEqual([]);
    return document.toJS();
  });
  const all = (kind: string) => objects.filter((object) => object.kind === kind);
  const named = (kind: string, name: string) => all(kind).find(({ metadata }) => metadata.name === name);
  const get = (kind: string, suffix: string) => named(kind, `${FULLNAME}-${suffix}`);
  return {
    objects,
    all,
    named,
    get,
    pod: (component: string) => get('Deployment', component).spec.template,
    config: (component: string) => JSON.parse(get('ConfigMap', component).data['shortarc.json']),
  };
}

export type Release = Awaited<ReturnType<typeof render>>;
