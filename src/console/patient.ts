import type { PatientView } from '../http/patient.js';
import { callJson } from './api.js';
import { type Child, h } from './dom.js';
import { JobPart } from './job-part.js';
import { dateText } from './words.js';

/** Whose scan a job is. The service audits each look, so it is asked only when the answer may have changed. */
export function patientLine(): JobPart {
  return new JobPart(h('span', { class: 'patient' }), async (job) => {
    if (job.expiredAt || job.views === 0)
      return [h('span', { class: 'quiet' }, 'No files to name a patient')];
    return patientFacts(await callJson<PatientView>(`jobs/${job.id}/patient`));
  });
}

export function patientFacts({ name, id, birthDate, accessionNumber }: PatientView): Child[] {
  return [
    h('strong', {}, h('bdi', {}, nameText(name) || 'No patient name')),
    ...Object.entries({ ID: id, Born: dateText(birthDate), Accession: accessionNumber }).map(
      ([label, value]) => value && h('span', {}, ` ${label} `, h('bdi', {}, value)),
    ),
  ];
}

/** DICOM's Family^Given^Middle^Prefix^Suffix, once for each script that it is written in. */
function nameText(name = ''): string {
  const groups = name.split('=').map((group) => {
    const [family, ...others] = group.split('^');
    return [family, others.filter(Boolean).join(' ')].filter(Boolean).join(', ');
  });
  return groups.filter(Boolean).join(' = ');
}
