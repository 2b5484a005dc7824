import type { Command } from 'commander';
import { withModelsOption } from '../scan-options';
import { print, printJson } from '../terminal';

export function register(program: Command): void {
  withModelsOption(program.command('models'))
    .description('List the models in the order in which they are tried, and check their weights')
    .option('--json', 'print their manifests')
    .addHelpText('after', '\nExample:\n  shortarc models --models my-models')
    .action(run);
}

async function run({ models: folders, json }: { models?: string[]; json?: boolean }): Promise<void> {
  const { listModels } = await import('../../reconstruct/models/registry.js');
  const { readNetwork } = await import('../../reconstruct/models/model-folder.js');
  const { describeRange } = await import('../../reconstruct/models/range.js');
  const models = listModels(folders);
  models.forEach(readNetwork);
  if (json) return printJson(models);
  for (const { folder, manifest, onlyByName } of models) {
    const note = onlyByName ? ' (runs only by name)' : '';
    print(`${manifest.name}: ${describeRange(manifest.range)}${note}\n  ${folder}`);
  }
}
