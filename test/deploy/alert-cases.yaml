# alerts.check.ts turns these into promtool's unit tests.
- name: the last gateway goes, though a worker stays
  alert: ShortarcDown
  series:
    shortarc_build_info{component="gateway",instance="a"}: 1x2 stale
    shortarc_build_info{component="gateway",instance="b"}: 1x9 stale
    shortarc_build_info{component="worker",instance="c"}: 1x30
  quietAt: [9m, 14m]
  firesAt: 16m
  labels: { severity: critical }

- name: a process with no component label, as under Compose
  alert: ShortarcDown
  series:
    shortarc_build_info{}: 1x30
  quietAt: [20m]

- name: one process stays away for longer than a start takes
  alert: ShortarcProcessDown
  series:
    up{instance="a"}: 0x10 1x20
    up{instance="b"}: '0x30'
  quietAt: [14m]
  firesAt: 16m
  labels: { severity: warning, instance: b }

- name: a queue that is empty, then served, then not
  alert: ShortarcQueueStalled
  series:
    shortarc_queue_depth{}: 0x14 3x40
    shortarc_jobs{state="running"}: 0x14 1x14 0x20
    shortarc_jobs{state="done"}: 9x60
  quietAt: [14m, 29m, 39m]
  firesAt: 41m
  labels: { severity: critical }

- name: two gateways see one old job
  alert: ShortarcQueueSlow
  series:
    shortarc_queue_oldest_age_seconds{instance="a"}: 0+60x40
    shortarc_queue_oldest_age_seconds{instance="b"}: 0+60x40
  quietAt: [30m]
  firesAt: 37m
  labels: { severity: warning }

- name: the very first failure
  alert: ShortarcJobFailed
  series:
    shortarc_jobs_failed_total{instance="a",cause="no-model"}: _x30 1x30
    process_start_time_seconds{instance="a"}: 5x60
  quietAt: [29m, 46m]
  firesAt: 31m
  labels: { severity: warning, cause: no-model }

- name: a further failure, beside an old one and a cancel
  alert: ShortarcJobFailed
  series:
    shortarc_jobs_failed_total{instance="a",cause="timed-out"}: 4x29 5x30
    shortarc_jobs_failed_total{instance="a",cause="no-model"}: 1x60
    shortarc_jobs_failed_total{instance="a",cause="cancelled"}: 1+1x60
    process_start_time_seconds{instance="a"}: 5x60
  quietAt: [29m, 46m]
  firesAt: 31m
  labels: { severity: warning, cause: timed-out }

- name: a failure after a restart brings the counter back to where it was
  alert: ShortarcJobFailed
  series:
    shortarc_jobs_failed_total{instance="a",cause="internal"}: 1x29 stale _ 1x30
    process_start_time_seconds{instance="a"}: 5x29 1800x30
  quietAt: [31m, 55m]
  firesAt: 33m
  labels: { severity: warning, cause: internal }

- name: the first job of a new worker is flagged
  alert: ShortarcResultFlagged
  series:
    shortarc_flagged_results_total{instance="a",flag="lossy-input"}: 2x60
    process_start_time_seconds{instance="a"}: 5x60
    shortarc_flagged_results_total{instance="b",flag="poor-fit"}: _x30 1x30
    process_start_time_seconds{instance="b"}: _x30 1800x30
  quietAt: [29m, 46m]
  firesAt: 31m
  labels: { severity: warning, flag: poor-fit }

- name: one instance among many is refused
  alert: ShortarcInstanceRefused
  series:
    shortarc_instances_received_total{instance="a",outcome="kept"}: 1+200x60
    shortarc_instances_received_total{instance="a",outcome="refused"}: _x30 1x30
    process_start_time_seconds{instance="a"}: 5x60
  quietAt: [29m, 46m]
  firesAt: 31m
  labels: { severity: warning }

- name: one destination of two is away
  alert: ShortarcDeliveryLate
  series:
    shortarc_delivery_oldest_age_seconds{destination="pacs"}: 0+60x25 0x5
    shortarc_delivery_oldest_age_seconds{destination="research"}: 20x30
  quietAt: [15m, 27m]
  firesAt: 22m
  labels: { severity: critical, destination: pacs }

- name: one crash is borne, and a second is not
  alert: ShortarcEngineCrashing
  series:
    shortarc_engine_crashes_total{instance="a"}: 0x34 1x9 2x50
  quietAt: [44m, 80m]
  firesAt: 46m
  labels: { severity: warning, instance: a }

- name: the reserve does not count as room
  alert: ShortarcDiskLow
  series:
    shortarc_disk_free_bytes{}: 26x19 24x20
    shortarc_disk_reserve_bytes{}: 10x40
    shortarc_disk_size_bytes{}: 100x40
  quietAt: [19m, 34m]
  firesAt: 36m
  labels: { severity: warning }

- name: free space falls below the reserve
  alert: ShortarcDiskFull
  series:
    shortarc_disk_free_bytes{}: 11x9 9x9
    shortarc_disk_reserve_bytes{}: 10x20
  quietAt: [9m]
  firesAt: 12m
  labels: { severity: critical }

- name: a job nearly fills the smaller of two cards
  alert: ShortarcGpuMemoryHigh
  series:
    shortarc_gpu_job_peak_memory_bytes{instance="a",gpu="0"}: 14x4 15x4
    shortarc_gpu_job_peak_memory_bytes{instance="a",gpu="1"}: 15x9
    shortarc_gpu_memory_total_bytes{instance="a",gpu="0"}: 16x9
    shortarc_gpu_memory_total_bytes{instance="a",gpu="1"}: 24x9
  quietAt: [4m]
  firesAt: 6m
  labels: { severity: warning, instance: a, gpu: '0' }

- name: one pass fails, and then the store is damaged
  alert: ShortarcFailing
  series:
    shortarc_failing{instance="a",part="retain"}: 0 1 1 0x30
    shortarc_failing{instance="a",part="store"}: 0x9 1x20
  quietAt: [3m, 12m]
  firesAt: 14m
  labels: { severity: critical, instance: a, part: store }

- name: a folder that a worker saw at its start is gone, and a gateway finds another
  alert: ShortarcUnaccountedInput
  series:
    shortarc_unaccounted_folders{component="worker"}: 1x30
    shortarc_unaccounted_folders{component="gateway"}: 0x9 1x20
  quietAt: [14m]
  firesAt: 16m
  labels: { severity: critical }

- name: a container is killed again and again, and is seldom there to be scraped
  alert: ShortarcJobKillsService
  series:
    shortarc_job_interruptions{instance="a"}: 0 1 stale _x6 2 stale _x60
  quietAt: [5m, 45m]
  firesAt: 20m
  labels: { severity: warning }

- name: a repeat among views that are kept
  alert: ShortarcRepeatExposure
  series:
    shortarc_instances_received_total{instance="a",outcome="repeat"}: _x30 1x30
    shortarc_instances_received_total{instance="a",outcome="kept"}: 1+1x60
    process_start_time_seconds{instance="a"}: 5x60
  quietAt: [29m, 46m]
  firesAt: 31m
  labels: { severity: warning }

- name: a damaged result
  alert: ShortarcFilesDamaged
  series:
    shortarc_damaged_files_total{instance="a",kind="result"}: _x30 1x30
    process_start_time_seconds{instance="a"}: 5x60
  quietAt: [29m, 46m]
  firesAt: 31m
  labels: { severity: warning, kind: result }

- name: ten jobs are restored
  alert: ShortarcStoreBehind
  series:
    shortarc_jobs_restored_total{instance="a"}: 0x29 10x30
    process_start_time_seconds{instance="a"}: 5x60
  quietAt: [29m, 46m]
  firesAt: 31m
  labels: { severity: warning }

- name: an archive changes attributes
  alert: ShortarcDeliveryWarned
  series:
    shortarc_delivery_warnings_total{instance="a",destination="pacs",status="B000"}: _x30 80x30
    process_start_time_seconds{instance="a"}: 5x60
  quietAt: [29m, 46m]
  firesAt: 31m
  labels: { severity: warning, destination: pacs, status: B000 }
