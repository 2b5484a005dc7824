import { createServer } from 'node:net';
import { association, Client, constants, Dataset, requests, responses, Scp } from 'dcmjs-dimse';
import { IMPLICIT, type Series } from './instances';
import { dimsePeer, HOST, listen } from './site';

const { PresentationContextResult: RESULT, SopClass } = constants;
const PENDING = 0xff00;

/** How the PACS behaves. A test may change it between calls. */
export interface Script {
  holds?: Series[];
  /** The port of the AE that it moves and reports to. */
  ourPort?: number;
  implicitOnly?: boolean;
  rejects?: boolean;
  storeStatus?: (sopInstanceUid: string) => number;
  findStatus?: number;
  ignoresKeys?: boolean;
  givesNoCount?: boolean;
  /** What it sends when asked for a series, and the final response after that. */
  retrieval?: { paths?: string[]; status?: number; completed?: number; failed?: number };
  namesNoOriginator?: boolean;
  silentOn?: 'find' | 'retrieve';
  reportsOn?: 'same' | 'new';
  doesNotCommit?: string[];
  omits?: string[];
}

/** A PACS on dcmjs-dimse alone, so none of our own message handling is on its side. */
export async function startPacs(script: Script = {}) {
  const stored: Dataset[] = [];
  const queries: Record<string, unknown>[] = [];

  function call(messages) {
    const client = new Client();
    for (const message of messages) client.addRequest(message);
    client.send(HOST, script.ourPort!, 'PACS', 'SHORTARC');
    return new Promise((resolve) =>
      client.on('closed', () => resolve(undefined)).on('networkError', resolve),
    );
  }

  function answer(Response, request, status: number, elements?) {
    const response = Response.fromRequest(request);
    response.setStatus(status);
    if (elements) response.setDataset(new Dataset(elements));
    return response;
  }

  async function retrieve(Response, request, reply, deliver) {
    const { SeriesInstanceUID } = request.getDataset().getElements();
    const held = script.holds!.find(({ seriesUid }) => seriesUid === SeriesInstanceUID)!;
    const { paths = held.paths, status = 0, completed = paths.length, failed = 0 } = script.retrieval ?? {};
    if (paths.length > 0) await deliver(paths.map((path) => new requests.CStoreRequest(path)));
    if (script.silentOn === 'retrieve') return;
    const final = answer(Response, request, status);
    final.setCompleted(completed);
    final.setFailures(failed);
    reply([answer(Response, request, PENDING), final]);
  }

  class Pacs extends Scp {
    associationRequested(proposal: association.Association) {
      if (script.rejects) return this.sendAssociationReject(1, 1, 3);
      for (const { context } of proposal.getPresentationContexts()) {
        if (!script.implicitOnly) context.setResult(RESULT.Accept);
        else if (context.hasTransferSyntaxUid(IMPLICIT)) context.setResult(RESULT.Accept, IMPLICIT);
        else context.setResult(RESULT.RejectTransferSyntaxesNotSupported);
      }
      this.sendAssociationAccept();
    }

    associationReleaseRequested() {
      this.sendAssociationReleaseResponse();
    }

    cEchoRequest(request, reply) {
      reply(answer(responses.CEchoResponse, request, 0));
    }

    cStoreRequest(request, reply) {
      const status = script.storeStatus?.(request.getAffectedSopInstanceUid()) ?? 0;
      if (status === 0) stored.push(request.getDataset());
      const response = answer(responses.CStoreResponse, request, status);
      if (status !== 0) response.setErrorComment('no order for Tester^Tom');
      reply(response);
    }

    cFindRequest(request, reply) {
      const keys = request.getDataset().getElements();
      queries.push(keys);
      if (script.silentOn === 'find') return;
      const matches = (script.holds ?? [])
        .map((series) => ({
          AccessionNumber: series.accessionNumber,
          StudyInstanceUID: series.studyUid,
          SeriesInstanceUID: series.seriesUid,
          Modality: series.modality,
          ...(script.givesNoCount ? {} : { NumberOfSeriesRelatedInstances: series.paths.length }),
        }))
        .filter(
          (row) =>
            script.ignoresKeys || Object.keys(row).every((key) => !keys[key] || keys[key] === row[key]),
        );
      // FF01 is Pending too: the PACS does not support some optional key.
      const pending = matches.map((row, index) =>
        answer(responses.CFindResponse, request, PENDING + ((index + 1) % 2), row),
      );
      reply([...pending, answer(responses.CFindResponse, request, script.findStatus ?? 0)]);
    }

    cMoveRequest(request, reply) {
      void retrieve(responses.CMoveResponse, request, reply, (stores) => {
        for (const store of script.namesNoOriginator ? [] : stores) {
          store.getCommandDataset().setElement('MoveOriginatorApplicationEntityTitle', 'SHORTARC');
        }
        return call(stores);
      });
    }

    cGetRequest(request, reply) {
      void retrieve(responses.CGetResponse, request, reply, (stores) => {
        const done = new Promise((resolve) => this.on('done', () => resolve(undefined)));
        this.sendRequests(stores);
        return done;
      });
    }

    nActionRequest(request, reply) {
      reply(answer(responses.NActionResponse, request, 0));
      const { TransactionUID, ReferencedSOPSequence: asked } = request.getDataset().getElements();
      const among =
        (uids: string[] = []) =>
        (item) =>
          uids.includes(item.ReferencedSOPInstanceUID);
      const failed = asked
        .filter(among(script.doesNotCommit))
        .map((item) => ({ ...item, FailureReason: 0x0112 }));
      const committed = asked.filter(
        (item) => !among(script.doesNotCommit)(item) && !among(script.omits)(item),
      );
      const instanceUid = request.getRequestedSopInstanceUid();
      const report = new requests.NEventReportRequest(
        SopClass.StorageCommitmentPushModel,
        instanceUid,
        failed.length ? 2 : 1,
      );
      report.setDataset(
        new Dataset({ TransactionUID, ReferencedSOPSequence: committed, FailedSOPSequence: failed }),
      );
      if (script.reportsOn === 'same') this.sendRequests(report);
      if (script.reportsOn === 'new') void call([report]);
    }
  }

  const port = await listen(createServer((socket) => new Pacs(socket.setNoDelay())));
  return { script, stored, queries, port, peer: (settings = {}) => dimsePeer('PACS', port, settings) };
}
