/** Ends the reconstructor when the service has died. It needs a thread, since a reconstruction blocks the main one. */
import { workerData } from 'node:worker_threads';

setInterval(() => {
  if (process.ppid !== workerData) process.kill(process.pid, 'SIGKILL');
}, 250);
