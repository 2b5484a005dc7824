/** RTK's RTKThreeDCircularGeometry XML, versions 2 and 3. */
import { SaxesParser } from 'saxes';
import { damaged, inFile, quoted, unsupported } from '../../dicom/refusals';
import { ShortarcError } from '../../support/errors';
import { readStart } from '../../support/input-file';
import { checkLimit, LIMITS } from '../../support/limits';
import { decodeText } from '../../support/text';
import { DEFAULT_VIEW, matrixOfView, type RtkView } from './view';

const ROOT = 'RTKThreeDCircularGeometry';

/** RTK ignores the case of a name. `Angle` is from before there were three. */
const PARAMETERS = new Map<string, keyof RtkView>([
  ['angle', 'GantryAngle'],
  ...(Object.keys(DEFAULT_VIEW) as (keyof RtkView)[]).map((name) => [name.toLowerCase(), name] as const),
]);

export async function readRtkGeometry(path: string): Promise<RtkView[]> {
  const bytes = readStart(path, LIMITS.geometryBytes + 1);
  return inFile(path, () => {
    checkLimit('bytes of geometry', bytes.length, LIMITS.geometryBytes);
    return parseRtkGeometry(decodeText(bytes).trimStart());
  });
}

function parseRtkGeometry(xml: string): RtkView[] {
  const parser = new SaxesParser();
  const views: RtkView[] = [];
  // As in RTK, a value holds until the file gives another.
  const view = { ...DEFAULT_VIEW };
  let [depth, text, stated] = [0, '', undefined as number[] | undefined];
  const numbers = (name: string, count: number): number[] => {
    const words = text.trim().split(/\s+/);
    // RTK writes the largest double for a jaw that is open, and its rounding overflows.
    if (
      words.length !== count ||
      !words.every((word) => /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i.test(word))
    )
      damaged(`line ${parser.line}: ${name} must be ${count} number(s), not ${quoted(text.trim())}`);
    return words.map(Number);
  };

  parser.on('opentag', ({ name, attributes: { version } }) => {
    if (depth === 0 && name !== ROOT)
      unsupported(`it is not RTK's geometry: its root is ${quoted(name)}, not ${ROOT}`);
    if (depth === 0 && !/^\s*[23](\.0)?\s*$/.test(version ?? ''))
      unsupported(`its version is ${quoted(version ?? '')}: only 2 and 3 are read`);
    if (++depth > 3) damaged(`line ${parser.line}: ${quoted(name)} is nested too deep`);
    text = '';
  });
  parser.on('text', (part) => (text += part));
  parser.on('cdata', (part) => (text += part));
  parser.on('closetag', ({ name }) => {
    if (--depth === 0) return;
    const parameter = PARAMETERS.get(name.toLowerCase());
    if (parameter) {
      [view[parameter]] = numbers(parameter, 1);
    } else if (/^Matrix$/i.test(name)) {
      stated = numbers('Matrix', 12);
    } else if (/^Projection$/i.test(name)) {
      checkView(view, stated, `line ${parser.line}`);
      checkLimit('views', views.push({ ...view }), LIMITS.views);
      stated = undefined;
    } else {
      unsupported(`line ${parser.line}: the element ${quoted(name)} is not known`);
    }
  });
  try {
    parser.write(xml).close();
  } catch (error) {
    if (error instanceof ShortarcError) throw error;
    damaged(`it is truncated, or is not XML: see line ${parser.line}, column ${parser.column}`);
  }
  if (views.length === 0) damaged('it has no Projection');
  if (view.RadiusCylindricalDetector !== 0)
    unsupported(
      'RadiusCylindricalDetector is set: describe a curved detector by detector.shape and anglesDeg',
    );
  return views;
}

/** RTK refuses a matrix that its parameters do not give, since one of the two has been edited. */
function checkView(view: RtkView, stated: number[] | undefined, place: string): void {
  if (view.SourceToDetectorDistance !== 0 && view.SourceToIsocenterDistance === 0)
    damaged(`${place}: the Projection has no SourceToIsocenterDistance`);
  const matrix = matrixOfView(view).flat();
  if (!matrix.every(Number.isFinite)) damaged(`${place}: a value of the Projection is too large`);
  if (stated?.some((value, k) => !(Math.abs(value - matrix[k]) <= 1e-3 + 1e-5 * Math.abs(matrix[k]))))
    damaged(`${place}: the Projection's Matrix does not follow from its angles, distances and offsets`);
}
