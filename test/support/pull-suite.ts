import type { DimsePeer } from '../../src/pacs/peer';
import { send } from '../../src/pacs/peers';
import { pull } from '../../src/pacs/pull/pull';
import { instanceUids, makeSeries } from './instances';
import { type Script, startPacs } from './scripted-pacs';
import { startSite, until } from './site';

/** What a pull must do, whichever library runs it. */
export function describePull(name: DimsePeer['queryClient']) {
  async function setUp(script: Script = {}, settings = {}) {
    const series = makeSeries(3);
    const site = await startSite();
    const pacs = await startPacs({ holds: [series], ourPort: site.port, ...script });
    const peer = pacs.peer({ queryClient: name, ...settings });
    const clients: string[] = [];
    const run = (query = { seriesUid: series.seriesUid } as object, signal?: AbortSignal) =>
      pull(peer, query, { ...site.calling, signal, onClient: (client) => clients.push(client) });
    async function expectRefusal(pulling: Promise<unknown>, code: string, message: RegExp) {
      await expect(pulling).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
      expect(site.accepted).toEqual([]);
      expect(site.landing.files()).toEqual([]);
    }
    return { series, site, pacs, run, expectRefusal, clients };
  }

  describe.each(['move', 'get'])(`pull on ${name}, by %s`, (retrieve) => {
    test('gives the whole series, and none of it as a push', async () => {
      const { series, site, run, clients } = await setUp({}, { retrieve });
      const pulled = await run();
      expect(clients).toEqual([name]);
      expect(pulled).toMatchObject([{ studyUid: series.studyUid, seriesUid: series.seriesUid }]);
      expect(instanceUids(pulled[0].paths)).toEqual(series.uids);
      expect(site.accepted).toEqual([]);
      expect(site.landing.files()).toHaveLength(3);
    });

    test('B000 with one failed sub-operation gives nothing, and says why', async () => {
      const { series, pacs, run, expectRefusal } = await setUp({ givesNoCount: true }, { retrieve });
      pacs.script.retrieval = { paths: series.paths.slice(0, 2), status: 0xb000, failed: 1 };
      await expectRefusal(run(), 'incomplete-series', /B000.*1 of 3 sub-operations failed/);
    });

    test.each([
      ['the query', {}, 2],
      ['the final response', { givesNoCount: true }, 3],
    ])('Success with fewer instances than %s counted gives nothing', async (_, script, completed) => {
      const { series, pacs, run, expectRefusal } = await setUp(script, { retrieve });
      pacs.script.retrieval = { paths: [series.paths[0], series.paths[1], series.paths[1]], completed };
      await expectRefusal(run(), 'incomplete-series', /2 of 3 instances/);
    });

    test('an instance of another series does not make up the count', async () => {
      const { series, site, pacs, run } = await setUp({}, { retrieve });
      pacs.script.retrieval = { paths: [...series.paths.slice(1), ...makeSeries(1).paths] };
      await expect(run()).rejects.toThrow(/2 of 3 instances|another study or series/);
      expect([site.accepted, site.landing.files()]).toEqual([[], []]);
    });

    test('a PACS that falls silent after sending is timed out', async () => {
      const { run } = await setUp({ silentOn: 'retrieve' }, { retrieve, retrieveTimeoutSeconds: 0.3 });
      await expect(run()).rejects.toThrow(/timed out after 0.3 s/);
    });
  });

  describe(`pull on ${name}`, () => {
    test('A801 names the AE title to register', async () => {
      const { run, expectRefusal } = await setUp({ retrieval: { paths: [], status: 0xa801 } });
      await expectRefusal(run(), 'peer-failed', /A801 \(move destination unknown\).*SHORTARC/);
    });

    test('a move of which nothing arrives says what to check', async () => {
      const { run, expectRefusal } = await setUp({ retrieval: { paths: [], status: 0xa702, failed: 3 } });
      await expectRefusal(run(), 'incomplete-series', /A702.*3 of 3.*allowed sender/);
    });

    test('knows a moved instance by its sender when the PACS names no originator', async () => {
      const { series, site, run } = await setUp({ namesNoOriginator: true });
      expect(instanceUids((await run())[0].paths)).toEqual(series.uids);
      expect(site.accepted).toEqual([]);
    });

    test.each([false, true])(
      'an accession number gives its projections alone (keys ignored: %s)',
      async (ignoresKeys) => {
        const { series, pacs, run } = await setUp({ ignoresKeys });
        const study = { StudyInstanceUID: series.studyUid, AccessionNumber: series.accessionNumber };
        const second = makeSeries(1, study);
        pacs.script.holds = [makeSeries(1), series, makeSeries(1, { ...study, Modality: 'CT' }), second];
        const pulled = await run({ accessionNumber: series.accessionNumber });
        expect(pulled.map(({ seriesUid }) => seriesUid)).toEqual([series.seriesUid, second.seriesUid]);
      },
    );

    test('a study with no X-ray run gives its CT series, which may be projections too', async () => {
      const { pacs, run } = await setUp();
      const raw = makeSeries(1, { Modality: 'CT' });
      const study = { StudyInstanceUID: raw.studyUid, AccessionNumber: raw.accessionNumber };
      pacs.script.holds = [makeSeries(1, { ...study, Modality: 'MR' }), raw];
      expect(await run({ accessionNumber: raw.accessionNumber })).toMatchObject([
        { seriesUid: raw.seriesUid },
      ]);
    });

    test('no match is named', async () => {
      const { run, expectRefusal } = await setUp({ ignoresKeys: true });
      await expectRefusal(run({ seriesUid: '1.2.3' }), 'no-match', /study UID/);
    });

    test('a failed query is not taken for its matches so far', async () => {
      const { run, expectRefusal } = await setUp({ findStatus: 0xa700 });
      await expectRefusal(run(), 'peer-failed', /C-FIND with status A700.*study UID/);
    });

    test('a rejected association is named', async () => {
      const { run, expectRefusal } = await setUp({ rejects: true });
      await expectRefusal(run(), 'peer-failed', /rejected: calling AE title not recognized/i);
    });

    test('a silent query is timed out', async () => {
      const { run, expectRefusal } = await setUp({ silentOn: 'find' }, { timeoutSeconds: 0.3 });
      await expectRefusal(run(), 'peer-failed', /timed out/);
    });

    test('a stuck pull blocks no push, and can be cancelled', async () => {
      const { site, pacs, run } = await setUp({ silentOn: 'find' });
      const controller = new AbortController();
      const pulling = run(undefined, controller.signal);
      await until(() => pacs.queries.length);
      await send(site.asPeer, makeSeries(1).paths, { aeTitle: 'PACS' });
      expect(site.accepted).toHaveLength(1);
      controller.abort();
      await expect(pulling).rejects.toThrow(/cancelled/);
    });

    test('two pulls of one series take turns', async () => {
      const { series, run } = await setUp();
      const both = await Promise.all([run(), run()]);
      expect(both.map(([{ paths }]) => instanceUids(paths))).toEqual([series.uids, series.uids]);
    });
  });
}
