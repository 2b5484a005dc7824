/** Words an upload's refusals as the form does, and finds those that need no byte to be sent. */
const PLAIN_IMAGE = /\.(npy|tiff?|mh[ad]|nii(\.gz)?|nrrd|nhdr|his|xim)$/i;
const MOST_BYTES = 2 ** 32;
const MOST_FILES = 4096;
/** What the service calls the files that come with the projections. */
const COMPANIONS = { 'geometry.xml': 'geometry', 'flat-field': 'flatField', 'dark-field': 'darkField' };

export async function checkUpload(body: FormData): Promise<void> {
  const files = body.getAll('projections') as File[];
  const description = body.get('scan') as File | null;
  if (files.length > MOST_FILES || files.reduce((sum, { size }) => sum + size, 0) > MOST_BYTES)
    throw new Error(`one scan may have ${MOST_FILES} files and ${MOST_BYTES / 2 ** 30} GiB at most`);
  if (description && !(await description.text()).replaceAll('\0', '').includes('{'))
    throw new Error(`“${description.name}” is not a scan description in JSON`);
  if (!files.every(({ name }) => PLAIN_IMAGE.test(name))) return;
  if (!description && !body.has('geometry'))
    throw new Error(`“${files[0].name}” is a plain image, so it needs a scan description or RTK's geometry`);
  if (body.has('destinations'))
    throw new Error(`“${files[0].name}” names no patient, so its result cannot be sent: untick the peers`);
}

/** The service keeps no file's name, and calls each by its place in the form. */
export function inFormWords(message: string, body: FormData): string {
  const names = new Map<string, FormDataEntryValue | null>([
    ...body.getAll('projections').map((file, index) => [`file-${index + 1}`, file] as const),
    ...Object.entries(COMPANIONS).map(([name, field]) => [name, body.get(field)] as const),
    ['the field "scan"', body.get('scan')],
  ]);
  return message
    .replace(', in the field "scan" or "geometry"', ": choose a scan description or RTK's geometry")
    .replace(
      /(file-\d+|geometry\.xml|flat-field|dark-field|the field "scan")(\.dcm)?/g,
      (whole, name: string) => {
        const file = names.get(name);
        return file instanceof File ? `“${file.name}”` : whole;
      },
    );
}
