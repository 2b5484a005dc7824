import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from '../../support/scratch';
import { HOST } from '../../support/site';
import type { Credentials } from './certificates';
import { freePorts, startServer } from '../../support/processes';

/** Debian's Orthanc, which knows Shortarc as a modality and as a DICOMweb server. */
export async function startOrthanc(
  shortarc: { dicomPort: number; httpPort: number; token: string },
  tls?: Credentials,
) {
  const folder = scratch();
  const [dicomPort, httpPort] = await freePorts(2);
  const web = {
    Url: `http://${HOST}:${shortarc.httpPort}/dicomweb/`,
    HttpHeaders: { Authorization: `Bearer ${shortarc.token}` },
  };
  const config = {
    StorageDirectory: folder,
    IndexDirectory: folder,
    SyncStorageArea: false,
    HttpPort: httpPort,
    RemoteAccessAllowed: false,
    DicomAet: 'ORTHANC',
    DicomPort: dicomPort,
    DicomAlwaysAllowEcho: false,
    DicomAlwaysAllowStore: false,
    DicomAssociationCloseDelay: 1,
    DicomModalities: {
      shortarc: { AET: 'SHORTARC', Host: HOST, Port: shortarc.dicomPort, UseDicomTls: Boolean(tls) },
    },
    Plugins: ['/usr/share/orthanc/plugins/libOrthancDicomWeb.so'],
    DicomWeb: { Enable: true, Servers: { shortarc: web } },
    ...(tls && {
      DicomTlsEnabled: true,
      DicomTlsCertificate: tls.certFile,
      DicomTlsPrivateKey: tls.keyFile,
      DicomTlsTrustedCertificates: tls.caFile,
      DicomTlsRemoteCertificateRequired: true,
    }),
  };
  writeFileSync(join(folder, 'orthanc.json'), JSON.stringify(config));
  await startServer('/usr/sbin/Orthanc', [join(folder, 'orthanc.json')], httpPort, { no_proxy: HOST });

  const url = `http://${HOST}:${httpPort}`;
  async function call(path: string, body?: object) {
    const sent = Buffer.isBuffer(body) ? body : body && JSON.stringify(body);
    const response = await fetch(url + path, { method: body ? 'POST' : 'GET', body: sent });
    if (!response.ok) throw new Error(`Orthanc answered ${path} with ${await response.text()}`);
    return response;
  }
  const post = async (path: string, body: object) => (await call(path, body)).json();
  async function slicesOf(StudyInstanceUID: string, Modality: string) {
    const ids = await post('/tools/find', { Level: 'Instance', Query: { StudyInstanceUID, Modality } });
    return Promise.all<Buffer>(
      ids.map(async (id) => Buffer.from(await (await call(`/instances/${id}/file`)).arrayBuffer())),
    );
  }

  return {
    dimse: { aeTitle: 'ORTHANC', host: HOST, port: dicomPort, tls },
    dicomweb: { protocol: 'dicomweb', url: `${url}/dicom-web` },
    post,
    /** Returns Orthanc's id of the series. */
    async upload(paths: string[]) {
      let series;
      for (const path of paths) series = (await post('/instances', readFileSync(path))).ParentSeries;
      return series;
    },
    slicesOf,
    ctSlicesOf: (studyUid: string) => slicesOf(studyUid, 'CT'),
  };
}

export type Orthanc = Awaited<ReturnType<typeof startOrthanc>>;
