openapi: 3.1.0
info:
  title: Shortarc
  version: '1'
  summary: Limited-angle CT reconstruction. Not a cleared medical device.
  license: { name: MIT, identifier: MIT }
  description: >-
    Every error is an RFC 9457 problem document with a stable `code`. Later releases may add routes, fields and
    codes. Any route may answer 500 (`internal`), any that reads the job store 503 (`database-unavailable`), and
    any that writes to it 507 (`disk-full`).
    With no token configured, the service listens on loopback only and needs none.
servers:
  - url: http://127.0.0.1:8080
tags:
  - { name: submit, description: Start jobs }
  - { name: jobs, description: Follow and manage jobs }
  - { name: results, description: 'Review a result, send it on or make another' }
  - { name: site, description: What the service is set up with }
  - { name: peers, description: The archives that the service is configured for }
  - { name: console, description: The web page for whoever is on duty }
  - { name: status, description: Probes and metrics }

paths:
  /reconstruct:
    post:
      operationId: reconstruct
      tags: [submit]
      summary: Upload one scan
      description: Answers once the files are on disk. Each upload makes a job of its own. What the headers show can never be reconstructed is refused, and `file-N` in a refusal is the Nth of `projections`.
      security: [{ token: [submit] }]
      requestBody:
        required: true
        content:
          multipart/form-data:
            schema:
              type: object
              additionalProperties: false
              required: [projections]
              properties:
                projections:
                  description: >-
                    The DICOM files of one scan, or plain images: one stack, a header with the file of its pixels,
                    or frames in the order of the numbers in their names.
                  type: array
                  minItems: 1
                  maxItems: 4096
                  items: { type: string, format: binary }
                geometry: { type: string, format: binary, description: RTK's XML. }
                flatField: { type: string, format: binary, description: Frames with no object in the beam. }
                darkField: { type: string, format: binary, description: Frames with the beam off. }
                scan: { $ref: '#/components/schemas/Scan' }
                method: { $ref: '#/components/schemas/Method' }
                options: { $ref: '#/components/schemas/Options' }
                calibration: { $ref: '#/components/schemas/CalibrationName' }
                hold: { $ref: '#/components/schemas/Hold' }
                urgent: { $ref: '#/components/schemas/Urgent' }
                destinations:
                  description: Names of configured peers to deliver to. None by default, and none for plain images.
                  type: array
                  maxItems: 64
                  items: { $ref: '#/components/schemas/PeerName' }
            encoding:
              scan: { contentType: application/json }
              options: { contentType: application/json }
      responses:
        '202': { $ref: '#/components/responses/Accepted' }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '415': { $ref: '#/components/responses/WrongType' }
        '422': { $ref: '#/components/responses/Refused' }
        '503': { $ref: '#/components/responses/Unavailable' }
        '507': { $ref: '#/components/responses/DiskFull' }

  /pull:
    post:
      operationId: pull
      tags: [submit]
      summary: Retrieve a scan from a configured peer
      description: If the query finds several scans, the job takes the first and lists the others' jobs as `siblings`.
      security: [{ token: [submit] }]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [peer]
              anyOf: [{ required: [seriesUid] }, { required: [accessionNumber] }]
              properties:
                peer: { $ref: '#/components/schemas/PeerName' }
                seriesUid: { $ref: '#/components/schemas/Uid' }
                studyUid: { $ref: '#/components/schemas/Uid' }
                accessionNumber: { $ref: '#/components/schemas/AccessionNumber' }
                scan: { $ref: '#/components/schemas/Scan' }
                method: { $ref: '#/components/schemas/Method' }
                options: { $ref: '#/components/schemas/Options' }
                calibration: { $ref: '#/components/schemas/CalibrationName' }
                hold: { $ref: '#/components/schemas/Hold' }
                urgent: { $ref: '#/components/schemas/Urgent' }
                destinations:
                  description: Names of configured peers. By default those of the profile or the configuration.
                  type: array
                  items: { $ref: '#/components/schemas/PeerName' }
      responses:
        '202': { $ref: '#/components/responses/Accepted' }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '415': { $ref: '#/components/responses/WrongType' }
        '422': { $ref: '#/components/responses/Refused' }
        '503': { $ref: '#/components/responses/Unavailable' }
        '507': { $ref: '#/components/responses/DiskFull' }

  /dicomweb/studies:
    post:
      operationId: storeInstances
      tags: [submit]
      summary: STOW-RS
      description: The instances are gathered into jobs as those of a C-STORE are.
      security: [{ token: [submit] }]
      requestBody: { $ref: '#/components/requestBodies/Instances' }
      responses: &stowResponses
        '200': { $ref: '#/components/responses/Stored' }
        '202': { $ref: '#/components/responses/Stored' }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '409': { $ref: '#/components/responses/Stored' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '415': { $ref: '#/components/responses/WrongType' }
        '422': { $ref: '#/components/responses/Refused' }
        '503': { $ref: '#/components/responses/Unavailable' }
        '507': { $ref: '#/components/responses/DiskFull' }

  /dicomweb/studies/{studyUid}:
    post:
      operationId: storeStudyInstances
      tags: [submit]
      summary: STOW-RS, refusing instances of any other study
      security: [{ token: [submit] }]
      parameters:
        - { name: studyUid, in: path, required: true, schema: { $ref: '#/components/schemas/Uid' } }
      requestBody: { $ref: '#/components/requestBodies/Instances' }
      responses: *stowResponses

  /jobs:
    get:
      operationId: listJobs
      tags: [jobs]
      summary: List jobs, newest first
      security: [{ token: [read] }]
      parameters:
        - { name: state, in: query, schema: { $ref: '#/components/schemas/State' } }
        - $ref: '#/components/parameters/Before'
        - $ref: '#/components/parameters/Limit'
      responses:
        '200':
          description: A page of jobs.
          content:
            application/json:
              schema:
                type: object
                required: [jobs]
                properties:
                  jobs: { type: array, items: { $ref: '#/components/schemas/Job' } }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }

  /jobs/search:
    post:
      operationId: searchJobs
      tags: [jobs]
      summary: Find jobs by patient, accession number and date, newest first
      description: >-
        The terms are in the body, and in no log. A job whose files have expired has no patient to be found by.
      security: [{ token: [read] }]
      requestBody:
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                patient:
                  description: Each word must be somewhere in the name or the ID, whatever its case and accents.
                  type: string
                  minLength: 1
                  maxLength: 256
                accessionNumber: { type: string, minLength: 1, maxLength: 256, description: Any part of it. }
                from: { type: string, format: date-time, description: The earliest `createdAt`. }
                until: { type: string, format: date-time, description: '`createdAt` is before this.' }
                state: { $ref: '#/components/schemas/State' }
                before: { $ref: '#/components/schemas/Id' }
                limit: { type: integer, minimum: 1, maximum: 500, default: 100 }
      responses:
        '200':
          description: A page of jobs.
          content:
            application/json:
              schema:
                type: object
                required: [jobs]
                properties:
                  jobs: { type: array, items: { $ref: '#/components/schemas/Job' } }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '415': { $ref: '#/components/responses/WrongType' }

  /jobs/{id}:
    parameters: [$ref: '#/components/parameters/Job']
    get:
      operationId: getJob
      tags: [jobs]
      summary: Read a job
      security: [{ token: [read] }]
      responses:
        '200': { $ref: '#/components/responses/Job' }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }
    delete:
      operationId: deleteJob
      tags: [jobs]
      summary: Delete a job that has ended, and its files
      security: [{ token: [manage] }]
      responses:
        '204':
          {
            description: The job and its files are gone. So are the results that its retries set aside. Its audit entries stay.,
          }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }
        '409': { $ref: '#/components/responses/WrongState' }

  /jobs/{id}/instances:
    parameters: [$ref: '#/components/parameters/Job']
    get:
      operationId: listInstances
      tags: [jobs]
      summary: The state of each slice at each destination
      security: [{ token: [read] }]
      responses:
        '200':
          description: Empty until delivery begins, and once the job has expired.
          content:
            application/json:
              schema:
                type: object
                required: [instances]
                properties:
                  instances: { type: array, items: { $ref: '#/components/schemas/Instance' } }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }

  /jobs/{id}/volume.npy:
    parameters: [$ref: '#/components/parameters/Job']
    get:
      operationId: getVolume
      tags: [jobs]
      summary: The result as a NumPy array
      security: [{ token: [read] }]
      responses:
        '200':
          description: Float32 HU, [z, y, x], each patient axis ascending.
          content:
            application/octet-stream: {}
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }
        '409': { $ref: '#/components/responses/WrongState' }
        '410': { $ref: '#/components/responses/Expired' }
        '503': { $ref: '#/components/responses/Unavailable' }

  /jobs/{id}/volume.nii:
    parameters: [$ref: '#/components/parameters/Job']
    get:
      operationId: getVolumeAsNifti
      tags: [jobs]
      summary: The result as NIfTI
      security: [{ token: [read] }]
      responses: &volumeFileResponses
        '200':
          description: Float32 HU, in the coordinates of the series.
          content:
            application/octet-stream: {}
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }
        '409': { $ref: '#/components/responses/WrongState' }
        '410': { $ref: '#/components/responses/Expired' }
        '503': { $ref: '#/components/responses/Unavailable' }

  /jobs/{id}/volume.nii.gz:
    parameters: [$ref: '#/components/parameters/Job']
    get:
      operationId: getVolumeAsNiftiGz
      tags: [jobs]
      summary: The result as compressed NIfTI
      security: [{ token: [read] }]
      responses: *volumeFileResponses

  /jobs/{id}/volume.mha:
    parameters: [$ref: '#/components/parameters/Job']
    get:
      operationId: getVolumeAsMetaImage
      tags: [jobs]
      summary: The result as MetaImage
      security: [{ token: [read] }]
      responses: *volumeFileResponses

  /jobs/{id}/volume.nrrd:
    parameters: [$ref: '#/components/parameters/Job']
    get:
      operationId: getVolumeAsNrrd
      tags: [jobs]
      summary: The result as NRRD
      security: [{ token: [read] }]
      responses: *volumeFileResponses

  /jobs/{id}/series.zip:
    parameters: [$ref: '#/components/parameters/Job']
    get:
      operationId: getSeries
      tags: [jobs]
      summary: The result as DICOM
      security: [{ token: [read] }]
      responses:
        '200':
          description: One CT Image file a slice, the same as destinations are sent.
          content:
            application/zip: {}
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }
        '409': { $ref: '#/components/responses/WrongState' }
        '410': { $ref: '#/components/responses/Expired' }
        '503': { $ref: '#/components/responses/Unavailable' }

  /jobs/{id}/patient:
    parameters: [$ref: '#/components/parameters/Job']
    get:
      operationId: getPatient
      tags: [jobs]
      summary: Whose scan it is
      description: >-
        Read from the result, or else from the projections. It is audited.
      security: [{ token: [read] }]
      responses:
        '200':
          description: An attribute that is empty is left out.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/Patient' }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }
        '409': { $ref: '#/components/responses/WrongState' }
        '410': { $ref: '#/components/responses/Expired' }
        '422': { $ref: '#/components/responses/Refused' }
        '503': { $ref: '#/components/responses/Unavailable' }

  /jobs/{id}/scan:
    parameters: [$ref: '#/components/parameters/Job']
    get:
      operationId: getScan
      tags: [jobs]
      summary: The scan description of a job
      description: >-
        The one that the result was made from. With no result, it is read now from the job's files, with the
        overrides of its request and of the configuration.
      security: [{ token: [read] }]
      responses:
        '200':
          description: The description, and what it still lacks.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/JobScan' }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }
        '409': { $ref: '#/components/responses/WrongState' }
        '410': { $ref: '#/components/responses/Expired' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '422': { $ref: '#/components/responses/Refused' }
        '503': { $ref: '#/components/responses/Unavailable' }

  /jobs/{id}/slices:
    parameters: [$ref: '#/components/parameters/Job']
    get:
      operationId: describeSlices
      tags: [jobs]
      summary: The grid of the result
      description: >-
        The volume is centred at `offsetMm`, from the isocentre unless `frameOfReference` is `source`.
      security: [{ token: [read] }]
      responses:
        '200':
          description: What a viewer needs before it asks for a slice.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/Slices' }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }
        '409': { $ref: '#/components/responses/WrongState' }
        '410': { $ref: '#/components/responses/Expired' }
        '422': { $ref: '#/components/responses/Refused' }
        '503': { $ref: '#/components/responses/Unavailable' }

  /jobs/{id}/slices/{number}:
    parameters: [$ref: '#/components/parameters/Job']
    get:
      operationId: getSlice
      tags: [jobs]
      summary: One axial slice
      description: >-
        It is audited.
      security: [{ token: [read] }]
      parameters:
        - name: number
          in: path
          required: true
          description: The slice's instance number. Slice 1 is nearest the feet.
          schema: { $ref: '#/components/schemas/Count' }
          example: 1
        - name: volume
          in: query
          description: '`result` by default.'
          schema: { $ref: '#/components/schemas/VolumeName' }
      responses:
        '200':
          description: Little-endian float32 HU, [y, x], with no header. The first value is at the patient's right front.
          content:
            application/octet-stream: {}
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }
        '409': { $ref: '#/components/responses/WrongState' }
        '410': { $ref: '#/components/responses/Expired' }
        '422': { $ref: '#/components/responses/Refused' }
        '503': { $ref: '#/components/responses/Unavailable' }

  /jobs/{id}/cancel:
    parameters: [$ref: '#/components/parameters/Job']
    post:
      operationId: cancelJob
      tags: [jobs]
      summary: Stop a job, which ends as failed with the code `cancelled`
      security: [{ token: [manage] }]
      responses:
        '200': { $ref: '#/components/responses/Job' }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }
        '409': { $ref: '#/components/responses/WrongState' }

  /jobs/{id}/retry:
    parameters: [$ref: '#/components/parameters/Job']
    post:
      operationId: retryJob
      tags: [jobs]
      summary: Take up a failed job again
      description: A result that failed only in delivery is sent again under the same UIDs, unless the method changes. It is then set aside as a job of its own, which `results` lists.
      security: [{ token: [manage] }]
      requestBody:
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                method: { $ref: '#/components/schemas/Method' }
      responses:
        '200': { $ref: '#/components/responses/Job' }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }
        '409': { $ref: '#/components/responses/WrongState' }
        '410': { $ref: '#/components/responses/Expired' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '415': { $ref: '#/components/responses/WrongType' }
        '422': { $ref: '#/components/responses/Refused' }
        '503': { $ref: '#/components/responses/Unavailable' }

  /jobs/{id}/results:
    parameters: [$ref: '#/components/parameters/Job']
    get:
      operationId: listResults
      tags: [results]
      summary: Every result of the same scan
      description: >-
        A job has one result, which is never overwritten. Each further result is a job of its own.
      security: [{ token: [read] }]
      responses:
        '200':
          description: The job itself, its reruns and the results that a retry set aside, oldest first.
          content:
            application/json:
              schema:
                type: object
                required: [jobs]
                properties:
                  jobs: { type: array, items: { $ref: '#/components/schemas/Job' } }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }

  /jobs/{id}/rerun:
    parameters: [$ref: '#/components/parameters/Job']
    post:
      operationId: rerunJob
      tags: [results]
      summary: Reconstruct the same scan again, as a new job
      description: >-
        What is left out stays as this job asked for it. `scan` is laid over the job's own, key by key. A new result
        that has destinations is held, unless `hold` is false.
      security: [{ token: [manage] }]
      requestBody:
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                scan: { $ref: '#/components/schemas/Scan' }
                method: { $ref: '#/components/schemas/Method' }
                options: { $ref: '#/components/schemas/Options' }
                calibration:
                  description: With null, that of the scan's own profile.
                  oneOf: [{ $ref: '#/components/schemas/CalibrationName' }, { type: 'null' }]
                destinations:
                  description: By default those of this job.
                  type: array
                  items: { $ref: '#/components/schemas/PeerName' }
                hold: { $ref: '#/components/schemas/Hold' }
                urgent: { $ref: '#/components/schemas/Urgent' }
      responses:
        '202': { $ref: '#/components/responses/Accepted' }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }
        '409': { $ref: '#/components/responses/WrongState' }
        '410': { $ref: '#/components/responses/Expired' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '415': { $ref: '#/components/responses/WrongType' }
        '422': { $ref: '#/components/responses/Refused' }
        '503': { $ref: '#/components/responses/Unavailable' }
        '507': { $ref: '#/components/responses/DiskFull' }

  /jobs/{id}/release:
    parameters: [$ref: '#/components/parameters/Job']
    post:
      operationId: releaseJob
      tags: [results]
      summary: Let a held result go to its destinations
      security: [{ token: [manage] }]
      requestBody:
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                seriesUid: { $ref: '#/components/schemas/SeenSeries' }
                destinations:
                  description: In place of the job's own.
                  type: array
                  items: { $ref: '#/components/schemas/PeerName' }
      responses:
        '200': { $ref: '#/components/responses/Job' }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }
        '409': { $ref: '#/components/responses/WrongState' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '415': { $ref: '#/components/responses/WrongType' }

  /jobs/{id}/reject:
    parameters: [$ref: '#/components/parameters/Job']
    post:
      operationId: rejectJob
      tags: [results]
      summary: Turn down a held result, which fails with the code `rejected`
      security: [{ token: [manage] }]
      requestBody:
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                seriesUid: { $ref: '#/components/schemas/SeenSeries' }
      responses:
        '200': { $ref: '#/components/responses/Job' }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }
        '409': { $ref: '#/components/responses/WrongState' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '415': { $ref: '#/components/responses/WrongType' }

  /jobs/{id}/send:
    parameters: [$ref: '#/components/parameters/Job']
    post:
      operationId: sendJob
      tags: [results]
      summary: Send a finished result to further peers, or to one again
      description: >-
        The files and their UIDs are the same each time. A result that was held must have been released.
      security: [{ token: [manage] }]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [destinations]
              properties:
                seriesUid: { $ref: '#/components/schemas/SeenSeries' }
                destinations:
                  description: Names of configured peers.
                  type: array
                  minItems: 1
                  items: { $ref: '#/components/schemas/PeerName' }
      responses:
        '200': { $ref: '#/components/responses/Job' }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }
        '409': { $ref: '#/components/responses/WrongState' }
        '410': { $ref: '#/components/responses/Expired' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '415': { $ref: '#/components/responses/WrongType' }

  /jobs/{id}/try-now:
    parameters: [$ref: '#/components/parameters/Job']
    post:
      operationId: tryDeliveriesNow
      tags: [results]
      summary: End the waits of a job's deliveries
      security: [{ token: [manage] }]
      responses:
        '200': { $ref: '#/components/responses/Job' }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }
        '409': { $ref: '#/components/responses/WrongState' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '415': { $ref: '#/components/responses/WrongType' }

  /jobs/{id}/uncertainty.npy:
    parameters: [$ref: '#/components/parameters/Job']
    get:
      operationId: getUncertainty
      tags: [results]
      summary: Each voxel's expected error
      description: >-
        404 when the method or the model gives none.
      security: [{ token: [read] }]
      responses:
        '200':
          description: Float32 standard deviations in HU, on the grid of `volume.npy`.
          content:
            application/octet-stream: {}
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }
        '409': { $ref: '#/components/responses/WrongState' }
        '410': { $ref: '#/components/responses/Expired' }
        '503': { $ref: '#/components/responses/Unavailable' }

  /jobs/{id}/preview:
    parameters: [$ref: '#/components/parameters/Job']
    get:
      operationId: describePreview
      tags: [results]
      summary: The grid of the preview
      description: >-
        A coarse FBP with most corrections left out. It exists while `hasPreview` is true.
      security: [{ token: [read] }]
      responses:
        '200':
          description: Its centre is given from the isocentre.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/Grid' }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }
        '409': { $ref: '#/components/responses/WrongState' }
        '410': { $ref: '#/components/responses/Expired' }

  /jobs/{id}/preview/{number}:
    parameters: [$ref: '#/components/parameters/Job']
    get:
      operationId: getPreviewSlice
      tags: [results]
      summary: One axial slice of the preview
      security: [{ token: [read] }]
      parameters:
        - name: number
          in: path
          required: true
          description: Slice 1 is nearest the feet.
          schema: { $ref: '#/components/schemas/Count' }
          example: 1
      responses:
        '200':
          description: As a slice of the result. It is audited.
          content:
            application/octet-stream: {}
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }
        '409': { $ref: '#/components/responses/WrongState' }
        '410': { $ref: '#/components/responses/Expired' }

  /jobs/{id}/projections:
    parameters: [$ref: '#/components/parameters/Job']
    get:
      operationId: describeFilm
      tags: [results]
      summary: The projections as a film
      description: >-
        The first request reads the whole scan, with the configuration as it is now, and waits for that. It is audited.
      security: [{ token: [read] }]
      responses:
        '200':
          description: What a viewer needs before it asks for a frame.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/Film' }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }
        '409': { $ref: '#/components/responses/WrongState' }
        '410': { $ref: '#/components/responses/Expired' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '422': { $ref: '#/components/responses/Refused' }
        '503': { $ref: '#/components/responses/Unavailable' }
        '507': { $ref: '#/components/responses/DiskFull' }

  /jobs/{id}/projections/{number}:
    parameters: [$ref: '#/components/parameters/Job']
    get:
      operationId: getFrame
      tags: [results]
      summary: One frame of the film
      security: [{ token: [read] }]
      parameters:
        - name: number
          in: path
          required: true
          description: The view, from 1.
          schema: { type: integer, minimum: 1, maximum: 4096 }
          example: 1
      responses:
        '200':
          description: Little-endian float32, [rows, columns], with no header. NaN stands for a masked pixel.
          content:
            application/octet-stream: {}
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }
        '409': { $ref: '#/components/responses/WrongState' }
        '410': { $ref: '#/components/responses/Expired' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '422': { $ref: '#/components/responses/Refused' }
        '503': { $ref: '#/components/responses/Unavailable' }
        '507': { $ref: '#/components/responses/DiskFull' }

  /audit:
    get:
      operationId: listAudit
      tags: [jobs]
      summary: Who sent, fetched or deleted what, newest first
      security: [{ token: [manage] }]
      parameters:
        - { name: jobId, in: query, schema: { $ref: '#/components/schemas/Id' } }
        - $ref: '#/components/parameters/Before'
        - $ref: '#/components/parameters/Limit'
      responses:
        '200':
          description: A page of the audit log.
          content:
            application/json:
              schema:
                type: object
                required: [entries]
                properties:
                  entries: { type: array, items: { $ref: '#/components/schemas/AuditEntry' } }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }

  /peers:
    get:
      operationId: listPeers
      tags: [peers]
      summary: The configured peers
      security: [{ token: [read] }]
      responses:
        '200':
          description: Their addresses are not given.
          content:
            application/json:
              schema:
                type: object
                required: [peers]
                properties:
                  peers: { type: array, items: { $ref: '#/components/schemas/Peer' } }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }

  /peers/{name}/echo:
    post:
      operationId: echoPeer
      tags: [peers]
      summary: Try the connection to a peer
      description: C-ECHO, or for DICOMweb a search that matches nothing. It waits for the peer's `timeoutSeconds`.
      security: [{ token: [manage] }]
      parameters:
        - { name: name, in: path, required: true, schema: { $ref: '#/components/schemas/PeerName' } }
      responses:
        '200':
          description: The outcome, whether or not the peer answered.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/Echo' }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }

  /peers/{name}/search:
    post:
      operationId: searchPeer
      tags: [peers]
      summary: Find scans at a peer
      description: >-
        C-FIND or QIDO-RS. It is audited, without its terms. A peer that fails gives 422 with `peer-failed`.
      security: [{ token: [manage] }]
      parameters:
        - { name: name, in: path, required: true, schema: { $ref: '#/components/schemas/PeerName' } }
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              minProperties: 1
              properties:
                patientName: { $ref: '#/components/schemas/QueryKey', description: How the name begins. }
                patientId: { $ref: '#/components/schemas/QueryKey' }
                accessionNumber: { $ref: '#/components/schemas/AccessionNumber' }
                studyDate: { type: string, format: date }
      responses:
        '200':
          description: Series of the 20 newest matching studies that may hold projections. Pull one by its two UIDs.
          content:
            application/json:
              schema:
                type: object
                required: [scans, hasMore]
                properties:
                  scans: { type: array, items: { $ref: '#/components/schemas/FoundScan' } }
                  hasMore: { type: boolean, description: Older studies matched too. }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '415': { $ref: '#/components/responses/WrongType' }
        '422': { $ref: '#/components/responses/Refused' }

  /caller:
    get:
      operationId: getCaller
      tags: [site]
      summary: Who the token stands for
      security: [{ token: [read] }]
      responses:
        '200':
          description: Without tokens, `local` with every scope.
          content:
            application/json:
              schema:
                type: object
                required: [name, scopes]
                properties:
                  name: { type: string }
                  scopes: { type: array, items: { type: string, enum: [submit, read, manage, metrics] } }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }

  /profiles:
    get:
      operationId: listProfiles
      tags: [site]
      summary: The scanner profiles, with their calibrations
      security: [{ token: [read] }]
      responses:
        '200':
          description: In the order in which they are matched.
          content:
            application/json:
              schema:
                type: object
                required: [profiles, defaults]
                properties:
                  profiles: { type: array, items: { $ref: '#/components/schemas/Profile' } }
                  defaults:
                    description: For a scan that matches none.
                    type: object
                    required: [method, destinations]
                    properties:
                      method: { $ref: '#/components/schemas/Method' }
                      destinations: { type: array, items: { type: string } }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }

  /profiles/{name}/calibration.html:
    get:
      operationId: getCalibrationReport
      tags: [site]
      summary: The report of a profile's calibration
      security: [{ token: [read] }]
      parameters:
        - { name: name, in: path, required: true, schema: { $ref: '#/components/schemas/CalibrationName' } }
        - {
            name: style,
            in: query,
            description: Leaves out its style sheet.,
            schema: { type: string, enum: [none] },
          }
      responses:
        '200':
          description: The page that `shortarc calibrate` wrote, as an attachment.
          content:
            text/html: {}
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }

  /models:
    get:
      operationId: listModels
      tags: [site]
      summary: The models that a request may name
      security: [{ token: [read] }]
      responses:
        '200':
          description: Those of `modelDirs`, then the shipped ones. A gateway gives those of its living workers.
          content:
            application/json:
              schema:
                type: object
                required: [models]
                properties:
                  models: { type: array, items: { $ref: '#/components/schemas/Model' } }
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '422': { $ref: '#/components/responses/Refused' }

  /healthz:
    get:
      operationId: health
      tags: [status]
      summary: The process answers
      security: []
      responses:
        '200': { $ref: '#/components/responses/Ok' }
        '403': { $ref: '#/components/responses/Forbidden' }

  /readyz:
    get:
      operationId: ready
      tags: [status]
      summary: The job store is sound, the queue works, the reconstructor can start and the service is not draining
      security: []
      responses:
        '200': { $ref: '#/components/responses/Ok' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '503': { $ref: '#/components/responses/Unavailable' }

  /metrics:
    get:
      operationId: metrics
      tags: [status]
      summary: Prometheus metrics
      security: [{ token: [metrics] }]
      responses:
        '200':
          description: The text exposition format.
          content:
            text/plain: {}
        '401': { $ref: '#/components/responses/Unauthorized' }
        '403': { $ref: '#/components/responses/Forbidden' }

  /openapi.yaml:
    get:
      operationId: openapi
      tags: [status]
      summary: This description
      security: []
      responses:
        '200':
          description: OpenAPI 3.1.
          content:
            application/yaml: {}
        '403': { $ref: '#/components/responses/Forbidden' }

  /:
    get:
      operationId: console
      tags: [console]
      summary: The console
      description: The page holds no data. It asks for a token and calls the routes above.
      security: []
      responses:
        '200':
          description: A web page.
          content:
            text/html: {}
        '403': { $ref: '#/components/responses/Forbidden' }

  /console/{file}:
    get:
      operationId: consoleFile
      tags: [console]
      summary: A script, style sheet or icon of the console
      description: The names of the files may change with any release.
      security: []
      parameters:
        - name: file
          in: path
          required: true
          schema: { type: string, pattern: '^[a-z-]{1,64}\.(js|css|svg)$' }
          example: main.js
      responses:
        '200':
          description: The file.
          content:
            text/javascript: {}
            text/css: {}
            image/svg+xml: {}
        '400': { $ref: '#/components/responses/BadRequest' }
        '403': { $ref: '#/components/responses/Forbidden' }
        '404': { $ref: '#/components/responses/NotFound' }

components:
  securitySchemes:
    token:
      {
        type: http,
        scheme: bearer,
        description: One of `http.tokens`. Each operation names the scope it needs.,
      }

  parameters:
    Job: { name: id, in: path, required: true, schema: { $ref: '#/components/schemas/Id' } }
    Before:
      name: before
      in: query
      description: For the next page, the id of the last item of this one.
      schema: { $ref: '#/components/schemas/Id' }
    Limit: { name: limit, in: query, schema: { type: integer, minimum: 1, maximum: 500, default: 100 } }

  requestBodies:
    Instances:
      required: true
      content:
        multipart/related:
          schema: { type: string, format: binary, description: Parts of the type application/dicom. }

  responses:
    Ok:
      description: All is well.
      content:
        application/json:
          schema: { type: object, required: [status], properties: { status: { const: ok } } }
    Accepted:
      description: The job exists and will survive a crash.
      headers:
        Location: { description: The job's path., schema: { type: string } }
      content:
        application/json:
          schema: { type: object, required: [id], properties: { id: { $ref: '#/components/schemas/Id' } } }
    Job:
      description: The job as it now is.
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Job' }
    Stored:
      description: The Store Instances Response of DICOM PS3.18. All (200), some (202) or none (409) were stored.
      content:
        application/dicom+json:
          schema: { type: object }
    BadRequest:
      description: The request is malformed, or names a peer that is not configured.
      content: &problem
        application/problem+json:
          schema: { $ref: '#/components/schemas/Problem' }
    Unauthorized: { description: No valid token was sent., content: *problem }
    Forbidden:
      description: The token lacks the scope. Or, with no token configured, the request came from another site.
      content: *problem
    NotFound: { description: 'There is no such job, slice, peer or file.', content: *problem }
    WrongState: { description: The job's state does not allow this., content: *problem }
    Expired: { description: Retention has deleted the job's files., content: *problem }
    TooLarge: { description: A stated limit is exceeded., content: *problem }
    WrongType: { description: The body has the wrong content type., content: *problem }
    Refused: { description: The scan or its description cannot be used., content: *problem }
    Unavailable:
      {
        description: 'The queue is full, the service is not ready, or a damaged result is being made anew. See Retry-After.',
        content: *problem,
      }
    DiskFull: { description: The disk is nearly full. See Retry-After., content: *problem }

  schemas:
    Id: { type: string, pattern: '^[0-9a-f]{24}$' }
    Uid: { type: string, maxLength: 64, pattern: '^[0-9]+(\.[0-9]+)*$' }
    PeerName: { type: string, minLength: 1, maxLength: 64, description: One of `GET /peers`. }
    VolumeName:
      description: >-
        `analytic` is the FBP or FDK that is kept beside the result of another method. `uncertainty` is each voxel's
        expected error, as a standard deviation in HU.
      type: string
      enum: [result, analytic, uncertainty]
    AccessionNumber:
      description: Up to 16 ASCII characters, without wild cards or backslashes.
      type: string
      pattern: '^\s*[!-)+->@-\[\]-~]([ -)+->@-\[\]-~]{0,14}[!-)+->@-\[\]-~])?\s*$'
    QueryKey:
      description: Without wild cards, backslashes or control characters, and not blank.
      type: string
      minLength: 1
      maxLength: 64
      pattern: '^ *[^ *?\\\x00-\x1f\x7f-\x9f][^*?\\\x00-\x1f\x7f-\x9f]*$'
    SeenSeries:
      $ref: '#/components/schemas/Uid'
      description: The `result.seriesUid` that was reviewed. If the job has another by now, the answer is 409.
    Hold:
      { type: boolean, description: "The result waits for a release. False does not lift a profile's hold." }
    Urgent:
      { type: boolean, description: The job goes before those that are not. By default as its profile says. }
    Time: { type: string, format: date-time }
    Method: { type: string, enum: [network, tv, analytic] }
    CorrectionName: { type: string, enum: [lag, mask, exposure, rings, sag, scatter, hardening] }
    CalibrationName: { type: string, description: The name of a profile that has a `calibration`. }
    Beam: { type: string, enum: [parallel, fan, cone] }
    State: { type: string, enum: [receiving, pulling, queued, running, held, delivering, done, failed] }
    LengthMm: { type: number, minimum: 0.000001, maximum: 1000000 }
    OffsetMm: { type: number, minimum: -1000000, maximum: 1000000 }
    Count: { type: integer, minimum: 1, maximum: 8192 }
    GridSize:
      description: Along x, y and z.
      type: array
      minItems: 3
      maxItems: 3
      items: { $ref: '#/components/schemas/Count' }
    VoxelMm:
      description: Along x, y and z.
      type: array
      minItems: 3
      maxItems: 3
      items: { $ref: '#/components/schemas/LengthMm' }
    Code:
      type: string
      enum:
        - invalid-scan
        - invalid-input
        - unsupported-input
        - incomplete-series
        - mixed-series
        - limit-exceeded
        - no-model
        - invalid-model
        - invalid-calibration
        - invalid-option
        - engine-unavailable
        - database-unavailable
        - peer-failed
        - no-match
        - invalid-data-folder
        - damaged-files
        - disk-full
        - queue-full
        - shutting-down
        - engine-crashed
        - timed-out
        - delivery-failed
        - cancelled
        - rejected
        - invalid-request
        - unsupported-media-type
        - method-not-allowed
        - unauthorized
        - forbidden
        - not-found
        - wrong-state
        - expired
        - internal

    Problem:
      type: object
      required: [type, title, status, detail, code]
      properties:
        type: { type: string, description: '`urn:shortarc:error:` and the code.' }
        title: { type: string }
        status: { type: integer }
        detail: { type: string }
        code: { $ref: '#/components/schemas/Code' }

    Scan:
      description: >-
        The scan description of docs/scan-description.md. With plain images it is the whole geometry. With DICOM any
        part may be left out, and what is given overrides the tags.
      type: object
      additionalProperties: false
      properties:
        beam: { $ref: '#/components/schemas/Beam' }
        anglesDeg:
          type: array
          minItems: 1
          maxItems: 4096
          items: { type: number, minimum: -1000000, maximum: 1000000 }
        projectionMatrices:
          description: One 3 x 4 matrix a view, in place of the angles, distances and offsets.
          type: array
          minItems: 1
          maxItems: 4096
          items:
            type: array
            minItems: 3
            maxItems: 3
            items: { type: array, minItems: 4, maxItems: 4, items: { type: number } }
        sourceToAxisMm: { $ref: '#/components/schemas/LengthMm' }
        sourceToDetectorMm: { $ref: '#/components/schemas/LengthMm' }
        detector:
          type: object
          additionalProperties: false
          properties:
            shape: { type: string, enum: [flat, arc] }
            columns: { $ref: '#/components/schemas/Count' }
            rows: { $ref: '#/components/schemas/Count' }
            columnPitchMm: { $ref: '#/components/schemas/LengthMm' }
            rowPitchMm: { $ref: '#/components/schemas/LengthMm' }
            columnOffsetMm: { $ref: '#/components/schemas/OffsetMm' }
            rowOffsetMm: { $ref: '#/components/schemas/OffsetMm' }
        volume:
          type: object
          additionalProperties: false
          properties:
            size: { $ref: '#/components/schemas/GridSize' }
            voxelMm: { $ref: '#/components/schemas/VoxelMm' }
            offsetMm:
              description: Its centre, from the isocentre.
              type: array
              minItems: 3
              maxItems: 3
              items: { $ref: '#/components/schemas/OffsetMm' }
        quantity: { type: string, enum: [lineIntegral, intensity] }
        relativeExposure: { type: array, minItems: 1, items: { type: number, exclusiveMinimum: 0 } }
        airIntensity: { type: number, exclusiveMinimum: 0 }
        waterPerMm: { type: number, exclusiveMinimum: 0 }
        invertedFrom: { type: number, description: The pixels are this less the count. }
        patientPosition: { type: string, enum: [HFS, HFP, HFDL, HFDR, FFS, FFP, FFDL, FFDR] }

    Options:
      description: Each key overrides that of the profile.
      type: object
      additionalProperties: false
      properties:
        model: { type: string, pattern: '^[!-~]([ -~]{0,62}[!-~])?$', description: Of `network`. }
        filter: { type: string, enum: [ramp, shepp-logan, cosine, hann], description: Of `analytic`. }
        tvWeight: { type: number, exclusiveMinimum: 0, maximum: 1000000 }
        tvIterations: { type: integer, minimum: 1, maximum: 10000 }
        skipCorrections: { type: array, items: { $ref: '#/components/schemas/CorrectionName' } }

    Job:
      type: object
      required:
        [
          id,
          state,
          progress,
          source,
          sender,
          views,
          createdAt,
          changedAt,
          flags,
          deliveries,
          hasPreview,
          urgent,
          method,
          options,
          destinations,
          verdict,
        ]
      properties:
        id: { $ref: '#/components/schemas/Id' }
        state: { $ref: '#/components/schemas/State' }
        progress:
          { type: number, minimum: 0, maximum: 1, description: The share of the reconstruction that is done. }
        secondsLeft: { type: integer, description: 'Of the reconstruction, at its pace so far.' }
        hasPreview: { type: boolean }
        urgent: { type: boolean }
        source: { type: string, enum: [store, stow, upload, pull, rerun] }
        sender: { type: string, description: 'The calling AE title, or the name of the token.' }
        profile: { type: string, description: The scanner profile that matches now. }
        method: { $ref: '#/components/schemas/Method' }
        options: { $ref: '#/components/schemas/Options' }
        calibration: { type: string, description: The profile whose calibration applies. }
        destinations: { type: array, items: { type: string }, description: 'Where its result goes, or went.' }
        studyUid: { type: string, description: Of the projections. Absent once expired. }
        seriesUid: { type: string, description: Of the projections. Absent once expired. }
        views: { type: integer, description: How many have arrived. }
        expectedViews: { type: integer }
        createdAt: { $ref: '#/components/schemas/Time' }
        changedAt: { $ref: '#/components/schemas/Time' }
        expiredAt: { $ref: '#/components/schemas/Time' }
        error:
          description: Present when the job has failed.
          type: object
          required: [code, message]
          properties:
            code: { $ref: '#/components/schemas/Code' }
            message: { type: string }
        flags:
          description: Those of the report, and any raised before or since.
          type: array
          items: { $ref: '#/components/schemas/Flag' }
        report: { $ref: '#/components/schemas/Report' }
        result:
          description: Absent once expired.
          type: object
          required: [seriesUid, canBeSent]
          properties:
            seriesUid: { type: string, description: Of the CT series. }
            uncertaintySeriesUid: { type: string, description: 'Of the error map, if that is sent too.' }
            createdAt: { $ref: '#/components/schemas/Time' }
            canBeSent: { type: boolean, description: Whether `send` would take it. }
        review:
          description: Present once the result has been held.
          type: object
          required: [state]
          properties:
            state: { type: string, enum: [pending, released, rejected] }
            by: { type: string }
            decidedAt: { $ref: '#/components/schemas/Time' }
        verdict: { $ref: '#/components/schemas/Verdict' }
        originId:
          {
            $ref: '#/components/schemas/Id',
            description: Of a further result. The job that received the scan.,
          }
        supersededBy:
          {
            $ref: '#/components/schemas/Id',
            description: Of a result that was set aside. The job that was retried.,
          }
        deliveries: { type: array, items: { $ref: '#/components/schemas/Delivery' } }
        siblings:
          description: The jobs of the further scans that the same pull found.
          type: array
          items: { $ref: '#/components/schemas/Id' }

    Verdict:
      description: One judgement for people. Its words may change with any release.
      type: object
      required: [level, summary, doubts]
      properties:
        level: { type: string, enum: [none, good, caution, bad] }
        summary: { type: string }
        advice: { type: string }
        doubts: { type: array, items: { type: string }, description: Those that the summary does not name. }
        suggestedMethod: { $ref: '#/components/schemas/Method' }

    Flag:
      description: A reason to doubt a result.
      type: object
      required: [code, message]
      properties:
        code:
          {
            type: string,
            examples: [poor-fit, lossy-input, implausible-values, conflicting-instance, insufficient-data],
          }
        message: { type: string }

    Report:
      description: How a volume was made and how far to trust it.
      type: object
      required:
        [
          method,
          engine,
          beam,
          views,
          arcDeg,
          missingArcDeg,
          truncated,
          calibrated,
          samples,
          assumptions,
          flags,
          seconds,
        ]
      properties:
        method: { $ref: '#/components/schemas/Method' }
        model: { type: string }
        engine: { type: string, enum: [cpu, tensorflow] }
        beam: { $ref: '#/components/schemas/Beam' }
        views: { type: integer }
        arcDeg: { type: number, description: From the first view to the last. }
        missingArcDeg:
          {
            type: number,
            description: How much more arc it would take to measure every line in the field of view.,
          }
        missingDirectionDeg:
          { type: number, description: The middle of the directions that were not measured. }
        unsureShare:
          {
            type: number,
            minimum: 0,
            maximum: 1,
            description: The share of the body whose expected error is over 50 HU.,
          }
        truncated: { type: boolean, description: The object is wider than the detector. }
        calibrated: { type: boolean, description: False when air or water was estimated or assumed. }
        fit:
          type: object
          required: [relativeResidual, relativeNoise, unexplained]
          properties:
            relativeResidual: { type: number }
            relativeNoise: { type: number }
            unexplained: { type: number }
        samples:
          type: object
          required: [nonPositive, aboveAir]
          properties:
            nonPositive: { type: integer }
            aboveAir: { type: integer }
        corrections:
          description: What was done to the projections, in order.
          type: array
          items:
            type: object
            required: [name, size, unit, message]
            properties:
              name: { $ref: '#/components/schemas/CorrectionName' }
              size: { type: number }
              unit: { type: string }
              message: { type: string }
        calibration:
          type: object
          required: [id, createdAt]
          properties:
            id: { type: string }
            createdAt: { $ref: '#/components/schemas/Time' }
        assumptions: { type: array, items: { type: string } }
        flags: { type: array, items: { $ref: '#/components/schemas/Flag' } }
        seconds: { type: number }

    Patient:
      description: As DICOM spells them, decoded from the file's character set and cut to 256 characters.
      type: object
      properties:
        name: { type: string, examples: [Family^Given] }
        id: { type: string }
        birthDate: { type: string, examples: ['19700131'] }
        accessionNumber: { type: string }

    JobScan:
      type: object
      required: [scan, missing]
      properties:
        scan: { $ref: '#/components/schemas/Scan' }
        missing:
          description: Keys that must still be given, each with the attribute that would have held it.
          type: array
          items:
            type: object
            required: [key]
            properties:
              key: { type: string }
              attribute: { type: string }

    Slices:
      type: object
      required: [size, voxelMm, offsetMm, volumes]
      properties:
        size: { $ref: '#/components/schemas/GridSize' }
        voxelMm: { $ref: '#/components/schemas/VoxelMm' }
        offsetMm:
          description: The volume's centre, in the coordinates of the series.
          type: array
          items: { type: number }
        volumes: { type: array, items: { $ref: '#/components/schemas/VolumeName' } }

    Grid:
      type: object
      required: [size, voxelMm, offsetMm]
      properties:
        size: { $ref: '#/components/schemas/GridSize' }
        voxelMm: { $ref: '#/components/schemas/VoxelMm' }
        offsetMm: { type: array, items: { type: number } }

    Film:
      description: What the detector read, binned to at most 256 pixels each way. Row 0 is nearest the head.
      type: object
      required: [columns, rows, sizeMm, quantity, range, anglesDeg, means, leftOut]
      properties:
        columns: { type: integer }
        rows: { type: integer }
        sizeMm: { type: array, items: { type: number }, description: The detector's width and height. }
        quantity: { type: string, enum: [lineIntegral, intensity] }
        range: { type: array, items: { type: number }, description: What a usual frame's values run over. }
        anglesDeg: { type: array, items: { type: number } }
        means: { type: array, items: { type: number }, description: Of each frame. }
        leftOut:
          { type: array, items: { type: integer }, description: The numbers of the views that are not used. }
        maskError: { type: string, description: Why no pixel is marked. }

    FoundScan:
      type: object
      required: [studyUid, seriesUid, patient]
      properties:
        studyUid: { type: string }
        seriesUid: { type: string }
        patient: { $ref: '#/components/schemas/Patient' }
        studyDate: { type: string, examples: ['20260105'] }
        modality: { type: string }
        description: { type: string }
        instances: { type: integer }

    Profile:
      type: object
      required: [name, method, options, destinations, hold, urgent, sendUncertainty]
      properties:
        name: { type: string }
        callingAeTitle: { type: string }
        stationName: { type: string }
        expectedViews: { type: integer }
        method: { $ref: '#/components/schemas/Method' }
        options: { $ref: '#/components/schemas/Options' }
        destinations: { type: array, items: { type: string } }
        hold: { type: boolean }
        urgent: { type: boolean }
        sendUncertainty: { type: boolean }
        calibration:
          type: object
          required: [state, failures]
          properties:
            state: { type: string, enum: [passed, partial, failed, unreadable] }
            id: { type: string }
            createdAt: { $ref: '#/components/schemas/Time' }
            ageSeconds: { type: integer }
            failures: { type: array, items: { type: string }, description: The limits that it missed. }

    Model:
      type: object
      required: [name, formatVersion, range]
      properties:
        name: { type: string }
        formatVersion: { type: integer }
        range: { type: object, description: 'The scans that it was trained for, as its manifest has them.' }

    Peer:
      type: object
      required: [name, protocol]
      properties:
        name: { $ref: '#/components/schemas/PeerName' }
        protocol: { type: string, enum: [dimse, dicomweb] }
        aeTitle: { type: string }

    Echo:
      type: object
      required: [answered, seconds]
      properties:
        answered: { type: boolean }
        seconds: { type: number }
        error: { type: string, description: Why the peer did not answer. }

    Delivery:
      type: object
      required: [destination, state, attempts]
      properties:
        destination: { type: string }
        state: { type: string, enum: [pending, delivered, failed] }
        attempts: { type: integer }
        nextAttemptAt: { $ref: '#/components/schemas/Time' }
        deliveredAt: { $ref: '#/components/schemas/Time' }
        warning:
          { type: string, description: What the destination last said as it stored slices with a warning. }
        lastError: { type: string }

    Instance:
      type: object
      required: [destination, instanceNumber, state]
      properties:
        destination: { type: string }
        series: { const: uncertainty, description: Absent for a slice of the CT series. }
        instanceNumber: { type: integer }
        state: { type: string, enum: [pending, stored, committed] }
        lastError: { type: string }

    AuditEntry:
      type: object
      required: [id, time, actor, action]
      properties:
        id: { $ref: '#/components/schemas/Id' }
        time: { $ref: '#/components/schemas/Time' }
        actor: { type: string, description: 'An AE title, the name of a token or of a peer, or `shortarc`.' }
        address: { type: string }
        action:
          type: string
          enum:
            [
              received,
              pull-requested,
              sent,
              downloaded,
              cancelled,
              retried,
              rerun,
              released,
              rejected,
              send-requested,
              searched,
              deleted,
              expired,
              restored,
            ]
        jobId: { $ref: '#/components/schemas/Id' }
        studyUid: { type: string }
        seriesUid: { type: string }
        detail: { type: string }
