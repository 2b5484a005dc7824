# Compose loads this file as it is. The chart narrows each job="shortarc" to its own release.
#
# A labelled counter first appears with the value 1, which increase() does not see. So the alerts on single
# events fire unless the counter, and the process that keeps it, are as they were 15 minutes ago.
groups:
  - name: shortarc
    rules:
      - alert: ShortarcDown
        expr: absent(shortarc_build_info{job="shortarc", component!="worker"})
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No process that receives scans answers Prometheus.
          runbook_url: docs/runbook.md#shortarcdown

      - alert: ShortarcProcessDown
        expr: up{job="shortarc"} == 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} cannot be scraped.'
          runbook_url: docs/runbook.md#shortarcprocessdown

      - alert: ShortarcFailing
        expr: shortarc_failing{job="shortarc"} == 1
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: The {{ $labels.part }} part of {{ $labels.instance }} keeps failing.
          runbook_url: docs/runbook.md#shortarcfailing

      - alert: ShortarcUnaccountedInput
        expr: max by (namespace, job) (shortarc_unaccounted_folders{job="shortarc", component!="worker"}) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The data folder holds scans that no job accounts for.
          runbook_url: docs/runbook.md#shortarcunaccountedinput

      - alert: ShortarcQueueStalled
        expr: |
          max by (namespace, job) (shortarc_queue_depth{job="shortarc"}) > 0
          and max by (namespace, job) (shortarc_jobs{job="shortarc", state="running"}) == 0
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: Jobs are queued, and none is running.
          runbook_url: docs/runbook.md#shortarcqueuestalled

      - alert: ShortarcQueueSlow
        expr: max by (namespace, job) (shortarc_queue_oldest_age_seconds{job="shortarc"}) > 1800
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: A job has waited over 30 minutes for a reconstructor.
          runbook_url: docs/runbook.md#shortarcqueueslow

      - alert: ShortarcJobFailed
        expr: |
          group by (namespace, job, cause) (
            shortarc_jobs_failed_total{job="shortarc", cause!~"cancelled|rejected"} > 0
            unless (
              shortarc_jobs_failed_total{job="shortarc"} == shortarc_jobs_failed_total{job="shortarc"} offset 15m
              and on (instance) changes(process_start_time_seconds{job="shortarc"}[20m]) == 0
            )
          )
        labels: { severity: warning }
        annotations:
          summary: A job failed with {{ $labels.cause }}.
          runbook_url: docs/runbook.md#shortarcjobfailed

      - alert: ShortarcResultFlagged
        expr: |
          group by (namespace, job, flag) (
            shortarc_flagged_results_total{job="shortarc"} > 0
            unless (
              shortarc_flagged_results_total{job="shortarc"} == shortarc_flagged_results_total{job="shortarc"} offset 15m
              and on (instance) changes(process_start_time_seconds{job="shortarc"}[20m]) == 0
            )
          )
        labels: { severity: warning }
        annotations:
          summary: A result was flagged {{ $labels.flag }}.
          runbook_url: docs/runbook.md#shortarcresultflagged

      - alert: ShortarcInstanceRefused
        expr: |
          group by (namespace, job) (
            shortarc_instances_received_total{job="shortarc", outcome="refused"} > 0
            unless (
              shortarc_instances_received_total{job="shortarc"} == shortarc_instances_received_total{job="shortarc"} offset 15m
              and on (instance) changes(process_start_time_seconds{job="shortarc"}[20m]) == 0
            )
          )
        labels: { severity: warning }
        annotations:
          summary: A pushed DICOM instance was refused.
          runbook_url: docs/runbook.md#shortarcinstancerefused

      - alert: ShortarcRepeatExposure
        expr: |
          group by (namespace, job) (
            shortarc_instances_received_total{job="shortarc", outcome="repeat"} > 0
            unless (
              shortarc_instances_received_total{job="shortarc"} == shortarc_instances_received_total{job="shortarc"} offset 15m
              and on (instance) changes(process_start_time_seconds{job="shortarc"}[20m]) == 0
            )
          )
        labels: { severity: warning }
        annotations:
          summary: A second exposure came under the UIDs of an earlier one.
          runbook_url: docs/runbook.md#shortarcrepeatexposure

      - alert: ShortarcFilesDamaged
        expr: |
          group by (namespace, job, kind) (
            shortarc_damaged_files_total{job="shortarc"} > 0
            unless (
              shortarc_damaged_files_total{job="shortarc"} == shortarc_damaged_files_total{job="shortarc"} offset 15m
              and on (instance) changes(process_start_time_seconds{job="shortarc"}[20m]) == 0
            )
          )
        labels: { severity: warning }
        annotations:
          summary: A job's {{ $labels.kind }} was found damaged on the disk.
          runbook_url: docs/runbook.md#shortarcfilesdamaged

      - alert: ShortarcStoreBehind
        expr: |
          group by (namespace, job) (
            shortarc_jobs_restored_total{job="shortarc"} > 0
            unless (
              shortarc_jobs_restored_total{job="shortarc"} == shortarc_jobs_restored_total{job="shortarc"} offset 15m
              and on (instance) changes(process_start_time_seconds{job="shortarc"}[20m]) == 0
            )
          )
        labels: { severity: warning }
        annotations:
          summary: The job store was behind, and jobs were restored from their folders.
          runbook_url: docs/runbook.md#shortarcstorebehind

      - alert: ShortarcDeliveryWarned
        expr: |
          group by (namespace, job, destination, status) (
            shortarc_delivery_warnings_total{job="shortarc"} > 0
            unless (
              shortarc_delivery_warnings_total{job="shortarc"} == shortarc_delivery_warnings_total{job="shortarc"} offset 15m
              and on (instance) changes(process_start_time_seconds{job="shortarc"}[20m]) == 0
            )
          )
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.destination }} stored slices with the warning {{ $labels.status }}.'
          runbook_url: docs/runbook.md#shortarcdeliverywarned

      - alert: ShortarcDeliveryLate
        expr: max by (namespace, job, destination) (shortarc_delivery_oldest_age_seconds{job="shortarc"}) > 900
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: A series has waited over 15 minutes for {{ $labels.destination }} to take it.
          runbook_url: docs/runbook.md#shortarcdeliverylate

      - alert: ShortarcEngineCrashing
        expr: increase(shortarc_engine_crashes_total{job="shortarc"}[30m]) >= 2
        labels: { severity: warning }
        annotations:
          summary: The reconstructor of {{ $labels.instance }} keeps dying.
          runbook_url: docs/runbook.md#shortarcenginecrashing

      - alert: ShortarcJobKillsService
        expr: max by (namespace, job) (max_over_time(shortarc_job_interruptions{job="shortarc"}[30m])) >= 2
        labels: { severity: warning }
        annotations:
          summary: A whole process has died twice during one job.
          runbook_url: docs/runbook.md#shortarcjobkillsservice

      - alert: ShortarcDiskLow
        expr: |
          min by (namespace, job) (
            (shortarc_disk_free_bytes{job="shortarc"} - shortarc_disk_reserve_bytes{job="shortarc"})
            / shortarc_disk_size_bytes{job="shortarc"}
          ) < 0.15
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Under 15% of the data volume is left for new scans.
          runbook_url: docs/runbook.md#shortarcdisklow

      - alert: ShortarcDiskFull
        expr: |
          min by (namespace, job) (
            shortarc_disk_free_bytes{job="shortarc"} - shortarc_disk_reserve_bytes{job="shortarc"}
          ) <= 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The data volume is down to its reserve, so scans are refused.
          runbook_url: docs/runbook.md#shortarcdiskfull

      - alert: ShortarcGpuMemoryHigh
        expr: |
          shortarc_gpu_job_peak_memory_bytes{job="shortarc"} / shortarc_gpu_memory_total_bytes{job="shortarc"} > 0.9
        labels: { severity: warning }
        annotations:
          summary: The last job of {{ $labels.instance }} took over 90% of the memory of GPU {{ $labels.gpu }}.
          runbook_url: docs/runbook.md#shortarcgpumemoryhigh
