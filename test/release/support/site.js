/** A small site: its scanner's geometry, its archives and the service's configuration. */
const { once } = require('node:events');
const { createServer } = require('node:http');
const { join } = require('node:path');
const { buffer } = require('node:stream/consumers');
const { scanOf } = require('./chest');
const { multipartOf, SECRET } = require('./service');

/** Of every file in `inputs/`. */
const SCAN = scanOf({
  beam: 'cone',
  fromDeg: -100,
  arcDeg: 198,
  views: 12,
  size: [16, 16, 3],
  rows: 4,
  voxelMm: 20,
});
const AIR_INTENSITY = 60000;
/** A request that differs from the configuration, so that a result shows whether it was kept. */
const REQUEST = { method: 'analytic', scan: { volume: { size: [12, 12, 2], voxelMm: [26, 26, 20] } } };
const PULLED = { studyUid: '2.25.41', seriesUid: '2.25.42' };
const CENTURY_DAYS = 36_500;

/** Nothing in it runs out while the fixtures age. */
function siteConfig(archiveUrl) {
  return {
    method: 'tv',
    engine: 'cpu',
    scan: { airIntensity: AIR_INTENSITY, waterPerMm: SCAN.waterPerMm, volume: SCAN.volume },
    dicom: { senders: [{ aeTitle: 'CARM' }] },
    http: { tokens: [{ name: 'physics', secret: SECRET }] },
    peers: {
      pacs: { protocol: 'dicomweb', url: `${archiveUrl}/pacs` },
      research: { protocol: 'dicomweb', url: `${archiveUrl}/research` },
    },
    destinations: ['pacs'],
    profiles: [{ name: 'or2', callingAeTitle: 'CARM' }],
    delivery: { firstRetrySeconds: 0.5, longestRetrySeconds: 0.5, giveUpHours: 24 * CENTURY_DAYS },
    limits: { diskReserveMiB: 0, leaseSeconds: 2 },
    retention: { fileDays: CENTURY_DAYS, recordDays: CENTURY_DAYS },
  };
}

/** From the file meta, which is always explicit little endian. */
function instanceUidOf(file) {
  const at = file.indexOf('\x02\x00\x03\x00UI', 0, 'latin1') + 8;
  return file.toString('latin1', at, at + file.readUInt16LE(at - 2)).replace(/\0$/, '');
}

/**
 * Both DICOMweb peers, on one loopback port. They hold the series `PULLED`, and note what is `stored` in them.
 * `research` has room for `researchRoom` more instances. While `silent`, no query is answered.
 */
async function startArchives(fixtures) {
  const archives = { stored: { pacs: [], research: [] }, researchRoom: Infinity, silent: false };
  const uid = (value) => ({ vr: 'UI', Value: [value] });
  const server = createServer(async (request, response) => {
    const reply = (status, body) =>
      response.writeHead(status, { 'content-type': 'application/dicom+json' }).end(JSON.stringify(body));
    const body = await buffer(request).catch(() => undefined);
    if (!body) return;
    if (request.method === 'POST') {
      const name = request.url.split('/')[1];
      if (name === 'research' && archives.researchRoom-- <= 0) return reply(409, {});
      const file = body.subarray(body.indexOf('\r\n\r\n') + 4, body.lastIndexOf('\r\n--'));
      archives.stored[name].push(file);
      return reply(200, { '00081199': { vr: 'SQ', Value: [{ '00081155': uid(instanceUidOf(file)) }] } });
    }
    if (archives.silent) return;
    if (request.url.includes('?'))
      return reply(200, [{ '0020000D': uid(PULLED.studyUid), '0020000E': uid(PULLED.seriesUid) }]);
    const series = multipartOf([join(fixtures, 'inputs/pulled.dcm')]);
    response.writeHead(200, series.headers).end(series.body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return Object.assign(archives, {
    url: `http://127.0.0.1:${server.address().port}`,
    close: () => server.close().closeAllConnections(),
  });
}

module.exports = { AIR_INTENSITY, PULLED, REQUEST, SCAN, siteConfig, startArchives };
