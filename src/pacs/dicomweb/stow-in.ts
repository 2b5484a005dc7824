import type { Request, RequestHandler, Response } from 'express';
import type { Transfer } from '../../jobs/ports';
import { ShortarcError } from '../../support/errors';
import { checkLimit, LIMITS } from '../../support/limits';
import { STATUS, statusOf } from '../dimse/status';
import { land, type Reception } from '../receive/incoming';
import { readIdentity } from '../part10';
import { JSON_TYPE } from './client';
import { boundaryOf, MULTIPART_DICOM_TYPE, readParts } from './multipart';
import { encodeStowResult, type StowItem } from './stow-result';

export interface StowOptions extends Reception {
  openTransfer(request: Request, response: Response): Transfer;
}

/**
 * STOW-RS, for POST on `/studies` and `/studies/:studyUid`. A fault of one instance is listed in the answer.
 * A fault of the request, or a want of room, is thrown to the application's error handler.
 */
export function stowHandler(options: StowOptions): RequestHandler {
  return async (request, response) => {
    const boundary = boundaryOf(request.headers['content-type']);
    if (!boundary) {
      throw new ShortarcError(
        'unsupported-media-type',
        `the body must be ${MULTIPART_DICOM_TYPE}, with a boundary`,
      );
    }
    const transfer = options.openTransfer(request, response);
    const items: StowItem[] = [];
    try {
      for await (const part of readParts(request.iterator({ destroyOnReturn: false }), boundary)) {
        checkLimit('instances of a request', items.length + 1, LIMITS.views);
        await land(part, options, async (path) => {
          items.push(await store(path, transfer, request.params.studyUid));
        });
      }
      if (items.length === 0) throw new ShortarcError('invalid-input', 'the request holds no instance');
    } catch (error) {
      await transfer.end(false);
      throw error;
    }
    await transfer.end(true);
    const failures = items.filter((item) => item.failureReason).length;
    const status = failures === 0 ? 200 : failures < items.length ? 202 : 409;
    response
      .status(status)
      .type(JSON_TYPE)
      .send(JSON.stringify(encodeStowResult(items)));
  };
}

async function store(path: string, transfer: Transfer, studyUid: unknown): Promise<StowItem> {
  let item: StowItem = {};
  try {
    const identity = await readIdentity(path);
    item = identity;
    if (studyUid !== undefined && studyUid !== identity.studyUid) {
      throw new ShortarcError('mixed-series', 'the instance is not of the study in the URL');
    }
    await transfer.accept(path);
    return item;
  } catch (error) {
    transfer.refused?.(error);
    const failureReason = statusOf(error);
    if (failureReason === STATUS.outOfResources || failureReason === STATUS.processingFailure) throw error;
    return { ...item, failureReason };
  }
}
