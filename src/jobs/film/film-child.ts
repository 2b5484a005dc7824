/** Makes one film in a process of its own, so that the ports keep answering. */
import { asFailure } from '../failure';
import type { FilmOutcome } from './film';
import { type FilmTask, writeFilm } from './frames';

function tell(outcome: FilmOutcome): void {
  process.send?.(outcome, () => process.disconnect());
}

process.once('message', (task: FilmTask) => {
  writeFilm(task).then(
    () => tell({}),
    (error: unknown) => {
      const { code, message } = asFailure(error);
      if (code === 'internal') console.error(error);
      tell({ failure: { code, message } });
    },
  );
});
