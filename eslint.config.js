const js = require('@eslint/js');
const globals = require('globals');
const ts = require('typescript-eslint');

// A folder imports only from the rows below it, or from its right on its own row.
const FOLDERS = [
  ['cli', 'console', 'service'],
  ['http', 'pacs'],
  ['jobs', 'metrics'],
  ['io'],
  ['dicom', 'training', 'evaluation', 'simulation', 'calibration'],
  ['reconstruct'],
  ['engines', 'geometry', 'support'],
].flat();

const layerRules = FOLDERS.slice(1).map((folder, before) => {
  const outer = `^(\\.\\.\\x2F)+(${FOLDERS.slice(0, before + 1).join('|')})\\x2F`;
  const message = 'Dependencies point inward: see docs/architecture.md.';
  return {
    files: [`src/${folder}/**`],
    rules: {
      'no-restricted-imports': ['error', { patterns: [{ regex: outer, message }] }],
      // The rule above does not see import().
      'no-restricted-syntax': ['error', { selector: `ImportExpression[source.value=/${outer}/]`, message }],
    },
  };
});

module.exports = ts.config(
  { ignores: ['dist', 'dist-bench', 'build', 'data', 'runs', 'demo-output'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['**/*.ts'], extends: [ts.configs.recommended] },
  {
    files: ['src/**/*.ts', 'bench/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
    },
  },
  ...layerRules,
  {
    files: ['src/console/**'],
    rules: {
      '@typescript-eslint/no-restricted-imports': [
        'error',
        {
          patterns: [
            { regex: '^(?!\\./)', allowTypeImports: true, message: 'A browser is served this folder alone.' },
          ],
        },
      ],
    },
  },
);
