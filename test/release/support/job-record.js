const { createHash } = require('node:crypto');
const { buffer } = require('node:stream/consumers');
const { promisify } = require('node:util');
const yauzl = require('yauzl');

const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

async function digestsInZip(bytes) {
  const zip = await promisify(yauzl.fromBuffer)(bytes);
  const entries = [];
  await new Promise((resolve, reject) =>
    zip
      .on('entry', (entry) => entries.push(entry))
      .on('end', resolve)
      .on('error', reject),
  );
  const open = promisify(zip.openReadStream.bind(zip));
  return Promise.all(entries.map(async (entry) => sha256(await buffer(await open(entry)))));
}

/** All that the REST API tells of one job. A download stands as its digest, and a refusal as its code. */
async function recordOf(service, id) {
  async function read(route, digest = JSON.parse) {
    const answer = await service.ask(`/jobs/${id}${route}`);
    const bytes = Buffer.from(await answer.arrayBuffer());
    return answer.ok ? digest(bytes) : { refused: JSON.parse(bytes).code };
  }
  return {
    job: await read(''),
    instances: await read('/instances'),
    patient: await read('/patient'),
    scan: await read('/scan'),
    slices: await read('/slices'),
    volume: await read('/volume.npy', sha256),
    analyticSlice: await read('/slices/1?volume=analytic', sha256),
    series: await read('/series.zip', digestsInZip),
  };
}

module.exports = { recordOf, sha256 };
