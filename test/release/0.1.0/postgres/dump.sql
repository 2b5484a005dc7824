SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

CREATE SCHEMA shortarc;

CREATE SCHEMA shortarc_queue;

CREATE TYPE shortarc_queue.job_state AS ENUM (
    'created',
    'retry',
    'active',
    'completed',
    'cancelled',
    'failed'
);

CREATE FUNCTION shortarc_queue.create_queue(queue_name text, options json) RETURNS void
    LANGUAGE plpgsql
    AS $_$
    DECLARE
      table_name varchar := 'j' || encode(sha224(queue_name::bytea), 'hex');
      queue_created_on timestamptz;
    BEGIN

      WITH q as (
      INSERT INTO shortarc_queue.queue (
        name,
        policy,
        retry_limit,
        retry_delay,
        retry_backoff,
        expire_seconds,
        retention_minutes,
        dead_letter,
        partition_name
      )
      VALUES (
        queue_name,
        options->>'policy',
        (options->>'retryLimit')::int,
        (options->>'retryDelay')::int,
        (options->>'retryBackoff')::bool,
        (options->>'expireInSeconds')::int,
        (options->>'retentionMinutes')::int,
        options->>'deadLetter',
        table_name
      )
      ON CONFLICT DO NOTHING
      RETURNING created_on
      )
      SELECT created_on into queue_created_on from q;

      IF queue_created_on IS NULL THEN
        RETURN;
      END IF;

      EXECUTE format('CREATE TABLE shortarc_queue.%I (LIKE shortarc_queue.job INCLUDING DEFAULTS)', table_name);

      EXECUTE format('ALTER TABLE shortarc_queue.%1$I ADD PRIMARY KEY (name, id)', table_name);
      EXECUTE format('ALTER TABLE shortarc_queue.%1$I ADD CONSTRAINT q_fkey FOREIGN KEY (name) REFERENCES shortarc_queue.queue (name) ON DELETE RESTRICT DEFERRABLE INITIALLY DEFERRED', table_name);
      EXECUTE format('ALTER TABLE shortarc_queue.%1$I ADD CONSTRAINT dlq_fkey FOREIGN KEY (dead_letter) REFERENCES shortarc_queue.queue (name) ON DELETE RESTRICT DEFERRABLE INITIALLY DEFERRED', table_name);
      EXECUTE format('CREATE UNIQUE INDEX %1$s_i1 ON shortarc_queue.%1$I (name, COALESCE(singleton_key, '''')) WHERE state = ''created'' AND policy = ''short''', table_name);
      EXECUTE format('CREATE UNIQUE INDEX %1$s_i2 ON shortarc_queue.%1$I (name, COALESCE(singleton_key, '''')) WHERE state = ''active'' AND policy = ''singleton''', table_name);
      EXECUTE format('CREATE UNIQUE INDEX %1$s_i3 ON shortarc_queue.%1$I (name, state, COALESCE(singleton_key, '''')) WHERE state <= ''active'' AND policy = ''stately''', table_name);
      EXECUTE format('CREATE UNIQUE INDEX %1$s_i4 ON shortarc_queue.%1$I (name, singleton_on, COALESCE(singleton_key, '''')) WHERE state <> ''cancelled'' AND singleton_on IS NOT NULL', table_name);
      EXECUTE format('CREATE INDEX %1$s_i5 ON shortarc_queue.%1$I (name, start_after) INCLUDE (priority, created_on, id) WHERE state < ''active''', table_name);

      EXECUTE format('ALTER TABLE shortarc_queue.%I ADD CONSTRAINT cjc CHECK (name=%L)', table_name, queue_name);
      EXECUTE format('ALTER TABLE shortarc_queue.job ATTACH PARTITION shortarc_queue.%I FOR VALUES IN (%L)', table_name, queue_name);
    END;
    $_$;

CREATE FUNCTION shortarc_queue.delete_queue(queue_name text) RETURNS void
    LANGUAGE plpgsql
    AS $$
    DECLARE
      table_name varchar;
    BEGIN
      WITH deleted as (
        DELETE FROM shortarc_queue.queue
        WHERE name = queue_name
        RETURNING partition_name
      )
      SELECT partition_name from deleted INTO table_name;

      EXECUTE format('DROP TABLE IF EXISTS shortarc_queue.%I', table_name);
    END;
    $$;

SET default_tablespace = '';

SET default_table_access_method = heap;

CREATE TABLE shortarc.audit (
    id text NOT NULL,
    recorded_at double precision NOT NULL,
    actor text NOT NULL,
    address text,
    action text NOT NULL,
    job_id text,
    study_uid text,
    series_uid text,
    detail text
);

CREATE TABLE shortarc.deliveries (
    job_id text NOT NULL,
    destination text NOT NULL,
    state text NOT NULL,
    attempts integer DEFAULT 0 NOT NULL,
    claim text,
    started_at double precision NOT NULL,
    next_attempt_at double precision NOT NULL,
    last_error text
);

CREATE TABLE shortarc.delivery_instances (
    job_id text NOT NULL,
    destination text NOT NULL,
    slice integer NOT NULL,
    state text NOT NULL,
    last_error text
);

CREATE TABLE shortarc.instances (
    job_id text NOT NULL,
    file text NOT NULL,
    content_digest text,
    instance_number double precision
);

CREATE TABLE shortarc.jobs (
    id text NOT NULL,
    state text NOT NULL,
    source text NOT NULL,
    sender text NOT NULL,
    calling_ae text,
    station text,
    input text NOT NULL,
    request text NOT NULL,
    scan_key text,
    patient_key text,
    study_uid text,
    series_uid text,
    views integer DEFAULT 0 NOT NULL,
    stated_views double precision,
    transfer_unfinished integer DEFAULT 0 NOT NULL,
    claim text,
    engine_crashes integer DEFAULT 0 NOT NULL,
    interruptions integer DEFAULT 0 NOT NULL,
    progress double precision DEFAULT 0 NOT NULL,
    notes text DEFAULT '{"assumptions":[],"flags":[]}'::text NOT NULL,
    result text,
    error_code text,
    error_message text,
    created_at double precision NOT NULL,
    received_at double precision NOT NULL,
    changed_at double precision NOT NULL,
    purged_at double precision
);

CREATE TABLE shortarc.letters (
    id text NOT NULL,
    mailbox text NOT NULL,
    body text NOT NULL
);

CREATE TABLE shortarc.mailboxes (
    claim text NOT NULL,
    address text NOT NULL,
    sender text
);

CREATE TABLE shortarc.pairing (
    id integer NOT NULL,
    spool_id text
);

CREATE TABLE shortarc.processes (
    id text NOT NULL,
    beats double precision NOT NULL,
    lease_ms double precision NOT NULL
);

CREATE TABLE shortarc.transfers (
    claim text NOT NULL,
    job_id text NOT NULL,
    sender text NOT NULL,
    superseded integer DEFAULT 0 NOT NULL
);

CREATE TABLE shortarc.versions (
    version integer NOT NULL
);

CREATE TABLE shortarc_queue.archive (
    id uuid NOT NULL,
    name text NOT NULL,
    priority integer NOT NULL,
    data jsonb,
    state shortarc_queue.job_state NOT NULL,
    retry_limit integer NOT NULL,
    retry_count integer NOT NULL,
    retry_delay integer NOT NULL,
    retry_backoff boolean NOT NULL,
    start_after timestamp with time zone NOT NULL,
    started_on timestamp with time zone,
    singleton_key text,
    singleton_on timestamp without time zone,
    expire_in interval NOT NULL,
    created_on timestamp with time zone NOT NULL,
    completed_on timestamp with time zone,
    keep_until timestamp with time zone NOT NULL,
    output jsonb,
    dead_letter text,
    policy text,
    archived_on timestamp with time zone DEFAULT now() NOT NULL
);

CREATE TABLE shortarc_queue.job (
    id uuid DEFAULT gen_random_uuid() NOT NULL,
    name text NOT NULL,
    priority integer DEFAULT 0 NOT NULL,
    data jsonb,
    state shortarc_queue.job_state DEFAULT 'created'::shortarc_queue.job_state NOT NULL,
    retry_limit integer DEFAULT 2 NOT NULL,
    retry_count integer DEFAULT 0 NOT NULL,
    retry_delay integer DEFAULT 0 NOT NULL,
    retry_backoff boolean DEFAULT false NOT NULL,
    start_after timestamp with time zone DEFAULT now() NOT NULL,
    started_on timestamp with time zone,
    singleton_key text,
    singleton_on timestamp without time zone,
    expire_in interval DEFAULT '00:15:00'::interval NOT NULL,
    created_on timestamp with time zone DEFAULT now() NOT NULL,
    completed_on timestamp with time zone,
    keep_until timestamp with time zone DEFAULT (now() + '14 days'::interval) NOT NULL,
    output jsonb,
    dead_letter text,
    policy text
)
PARTITION BY LIST (name);

CREATE TABLE shortarc_queue.j21fe45cf34fd94cb3dea328bae2ddde132694e5ef6eb115f7d728f37 (
    id uuid DEFAULT gen_random_uuid() NOT NULL,
    name text NOT NULL,
    priority integer DEFAULT 0 NOT NULL,
    data jsonb,
    state shortarc_queue.job_state DEFAULT 'created'::shortarc_queue.job_state NOT NULL,
    retry_limit integer DEFAULT 2 NOT NULL,
    retry_count integer DEFAULT 0 NOT NULL,
    retry_delay integer DEFAULT 0 NOT NULL,
    retry_backoff boolean DEFAULT false NOT NULL,
    start_after timestamp with time zone DEFAULT now() NOT NULL,
    started_on timestamp with time zone,
    singleton_key text,
    singleton_on timestamp without time zone,
    expire_in interval DEFAULT '00:15:00'::interval NOT NULL,
    created_on timestamp with time zone DEFAULT now() NOT NULL,
    completed_on timestamp with time zone,
    keep_until timestamp with time zone DEFAULT (now() + '14 days'::interval) NOT NULL,
    output jsonb,
    dead_letter text,
    policy text,
    CONSTRAINT cjc CHECK ((name = 'reconstruct'::text))
);

CREATE TABLE shortarc_queue.queue (
    name text NOT NULL,
    policy text,
    retry_limit integer,
    retry_delay integer,
    retry_backoff boolean,
    expire_seconds integer,
    retention_minutes integer,
    dead_letter text,
    partition_name text,
    created_on timestamp with time zone DEFAULT now() NOT NULL,
    updated_on timestamp with time zone DEFAULT now() NOT NULL
);

CREATE TABLE shortarc_queue.schedule (
    name text NOT NULL,
    cron text NOT NULL,
    timezone text,
    data jsonb,
    options jsonb,
    created_on timestamp with time zone DEFAULT now() NOT NULL,
    updated_on timestamp with time zone DEFAULT now() NOT NULL
);

CREATE TABLE shortarc_queue.subscription (
    event text NOT NULL,
    name text NOT NULL,
    created_on timestamp with time zone DEFAULT now() NOT NULL,
    updated_on timestamp with time zone DEFAULT now() NOT NULL
);

CREATE TABLE shortarc_queue.version (
    version integer NOT NULL,
    maintained_on timestamp with time zone,
    cron_on timestamp with time zone,
    monitored_on timestamp with time zone
);

ALTER TABLE ONLY shortarc_queue.job ATTACH PARTITION shortarc_queue.j21fe45cf34fd94cb3dea328bae2ddde132694e5ef6eb115f7d728f37 FOR VALUES IN ('reconstruct');

INSERT INTO shortarc.audit VALUES ('01a2aa28b88800e4edd97f7e', 1798151125128, 'physics', '127.0.0.1', 'received', '01a2aa28b881002609e3dba5', '2.25.11', '2.25.12', 'stow');
INSERT INTO shortarc.audit VALUES ('01a2aa28bb07006458325bbf', 1798151125768, 'shortarc', NULL, 'sent', '01a2aa28b881002609e3dba5', '2.25.11', '2.25.12', '3 of 3 slices to pacs');
INSERT INTO shortarc.audit VALUES ('01a2aa28bb8d00a5a0d833da', 1798151125901, 'shortarc', NULL, 'expired', '01a2aa28b881002609e3dba5', '2.25.11', '2.25.12', NULL);
INSERT INTO shortarc.audit VALUES ('01a2aa28bc0f00e6aef79f1c', 1798151126032, 'physics', '127.0.0.1', 'received', '01a2aa28bc08007d4c0835a5', '2.25.31', '2.25.32', 'upload');
INSERT INTO shortarc.audit VALUES ('01a2aa28c16800a78ccc0e80', 1798151127400, 'CARM', '127.0.0.1', 'received', '01a2aa28c157003182c28311', '2.25.21', '2.25.22', 'store');
INSERT INTO shortarc.audit VALUES ('01a2aa28c34f00d782421a31', 1798151127887, 'shortarc', NULL, 'sent', '01a2aa28c157003182c28311', '2.25.21', '2.25.22', '3 of 3 slices to pacs');
INSERT INTO shortarc.audit VALUES ('01a2aa28c3cd00c7b69a8c46', 1798151128013, 'physics', '127.0.0.1', 'received', '01a2aa28c3c600889d89840a', NULL, NULL, 'upload');
INSERT INTO shortarc.audit VALUES ('01a2aa28c4ca007ce895a22d', 1798151128266, 'CARM', '127.0.0.1', 'received', '01a2aa28c4c6009246b2c099', '2.25.51', '2.25.52', 'store');
INSERT INTO shortarc.audit VALUES ('01a2aa28c98300adc8f13792', 1798151129475, 'physics', '127.0.0.1', 'received', '01a2aa28c96300f4c819379d', '2.25.31', '2.25.32', 'upload');
INSERT INTO shortarc.audit VALUES ('01a2aa28cc11005577ef6488', 1798151130129, 'shortarc', NULL, 'sent', '01a2aa28c96300f4c819379d', '2.25.31', '2.25.32', '1 of 3 slices to research');
INSERT INTO shortarc.audit VALUES ('01a2aa28cc16008e4d0f5f6b', 1798151130134, 'shortarc', NULL, 'sent', '01a2aa28c96300f4c819379d', '2.25.31', '2.25.32', '3 of 3 slices to pacs');
INSERT INTO shortarc.audit VALUES ('01a2aa28cc85003ff9e31e80', 1798151130245, 'physics', '127.0.0.1', 'received', '01a2aa28cc78009bc3fd73a1', '2.25.31', '2.25.32', 'upload');
INSERT INTO shortarc.audit VALUES ('01a2aa28cd22009d6e59808d', 1798151130402, 'physics', '127.0.0.1', 'received', '01a2aa28cd1a004bce22d659', NULL, NULL, 'upload');
INSERT INTO shortarc.audit VALUES ('01a2aa28cd2e00d18f02b4b2', 1798151130414, 'physics', '127.0.0.1', 'cancelled', '01a2aa28cd1a004bce22d659', NULL, NULL, NULL);
INSERT INTO shortarc.audit VALUES ('01a2aa28cd4d00afbeca6de3', 1798151130445, 'physics', '127.0.0.1', 'received', '01a2aa28cd43003f33e727bc', NULL, NULL, 'upload');
INSERT INTO shortarc.audit VALUES ('01a2aa28cd5c002681831c43', 1798151130460, 'physics', '127.0.0.1', 'pull-requested', '01a2aa28cd5a00c7b500b176', '2.25.41', '2.25.42', 'pacs');
INSERT INTO shortarc.audit VALUES ('01a2aa28cda700f65d6d78ce', 1798151130536, 'physics', '127.0.0.1', 'downloaded', '01a2aa28bc08007d4c0835a5', '2.25.31', '2.25.32', 'patient');
INSERT INTO shortarc.audit VALUES ('01a2aa28cdba00cee1288043', 1798151130554, 'physics', '127.0.0.1', 'downloaded', '01a2aa28bc08007d4c0835a5', '2.25.31', '2.25.32', 'volume.npy');
INSERT INTO shortarc.audit VALUES ('01a2aa28cdcd003d0e21faa3', 1798151130573, 'physics', '127.0.0.1', 'downloaded', '01a2aa28bc08007d4c0835a5', '2.25.31', '2.25.32', 'series.zip');
INSERT INTO shortarc.audit VALUES ('01a2aa28cde700ec8418b087', 1798151130599, 'physics', '127.0.0.1', 'downloaded', '01a2aa28c157003182c28311', '2.25.21', '2.25.22', 'patient');
INSERT INTO shortarc.audit VALUES ('01a2aa28cdf600635f1d52bf', 1798151130614, 'physics', '127.0.0.1', 'downloaded', '01a2aa28c157003182c28311', '2.25.21', '2.25.22', 'volume.npy');
INSERT INTO shortarc.audit VALUES ('01a2aa28cdfd006b7410a627', 1798151130621, 'physics', '127.0.0.1', 'downloaded', '01a2aa28c157003182c28311', '2.25.21', '2.25.22', 'slices');
INSERT INTO shortarc.audit VALUES ('01a2aa28ce0900799ad043ce', 1798151130633, 'physics', '127.0.0.1', 'downloaded', '01a2aa28c157003182c28311', '2.25.21', '2.25.22', 'series.zip');
INSERT INTO shortarc.audit VALUES ('01a2aa28ce2d0057904b86d5', 1798151130669, 'physics', '127.0.0.1', 'downloaded', '01a2aa28c3c600889d89840a', NULL, NULL, 'patient');
INSERT INTO shortarc.audit VALUES ('01a2aa28ce58004d97618e9a', 1798151130712, 'physics', '127.0.0.1', 'downloaded', '01a2aa28c4c6009246b2c099', '2.25.51', '2.25.52', 'patient');
INSERT INTO shortarc.audit VALUES ('01a2aa28ceac00eb97d07d0e', 1798151130796, 'physics', '127.0.0.1', 'downloaded', '01a2aa28c96300f4c819379d', '2.25.31', '2.25.32', 'patient');
INSERT INTO shortarc.audit VALUES ('01a2aa28cec4001d44692b56', 1798151130820, 'physics', '127.0.0.1', 'downloaded', '01a2aa28c96300f4c819379d', '2.25.31', '2.25.32', 'volume.npy');
INSERT INTO shortarc.audit VALUES ('01a2aa28cecb008cc9736f01', 1798151130827, 'physics', '127.0.0.1', 'downloaded', '01a2aa28c96300f4c819379d', '2.25.31', '2.25.32', 'slices');
INSERT INTO shortarc.audit VALUES ('01a2aa28ced300280d9ef069', 1798151130835, 'physics', '127.0.0.1', 'downloaded', '01a2aa28c96300f4c819379d', '2.25.31', '2.25.32', 'series.zip');
INSERT INTO shortarc.audit VALUES ('01a2aa28ceea00d1cbd2d405', 1798151130858, 'physics', '127.0.0.1', 'downloaded', '01a2aa28cc78009bc3fd73a1', '2.25.31', '2.25.32', 'patient');
INSERT INTO shortarc.audit VALUES ('01a2aa28cf1300d0eda7d6c2', 1798151130899, 'physics', '127.0.0.1', 'downloaded', '01a2aa28cd1a004bce22d659', NULL, NULL, 'patient');
INSERT INTO shortarc.audit VALUES ('01a2aa28cf4d00685b08a100', 1798151130957, 'physics', '127.0.0.1', 'downloaded', '01a2aa28cd43003f33e727bc', NULL, NULL, 'patient');

INSERT INTO shortarc.deliveries VALUES ('01a2aa28b881002609e3dba5', 'pacs', 'delivered', 1, NULL, 1798151125676, 1798151127747, NULL);
INSERT INTO shortarc.deliveries VALUES ('01a2aa28bc08007d4c0835a5', 'research', 'failed', 1, NULL, 1798151126114, 1798151127680, '2 of 2 slices were not stored: the peer answered STOW-RS with HTTP 409 Conflict: it does not list the instance as stored');
INSERT INTO shortarc.deliveries VALUES ('01a2aa28c157003182c28311', 'pacs', 'delivered', 1, NULL, 1798151127830, 1798151128325, NULL);
INSERT INTO shortarc.deliveries VALUES ('01a2aa28c96300f4c819379d', 'pacs', 'delivered', 1, NULL, 1798151130007, 1798151130514, NULL);
INSERT INTO shortarc.deliveries VALUES ('01a2aa28c96300f4c819379d', 'research', 'pending', 2, NULL, 1798151130007, 1798151131247, '2 of 3 slices were not stored: the peer answered STOW-RS with HTTP 409 Conflict: it does not list the instance as stored');

INSERT INTO shortarc.delivery_instances VALUES ('01a2aa28bc08007d4c0835a5', 'research', 0, 'pending', 'the peer answered STOW-RS with HTTP 409 Conflict: it does not list the instance as stored');
INSERT INTO shortarc.delivery_instances VALUES ('01a2aa28bc08007d4c0835a5', 'research', 1, 'pending', 'the peer answered STOW-RS with HTTP 409 Conflict: it does not list the instance as stored');
INSERT INTO shortarc.delivery_instances VALUES ('01a2aa28c157003182c28311', 'pacs', 0, 'stored', NULL);
INSERT INTO shortarc.delivery_instances VALUES ('01a2aa28c157003182c28311', 'pacs', 1, 'stored', NULL);
INSERT INTO shortarc.delivery_instances VALUES ('01a2aa28c157003182c28311', 'pacs', 2, 'stored', NULL);
INSERT INTO shortarc.delivery_instances VALUES ('01a2aa28c96300f4c819379d', 'research', 0, 'stored', NULL);
INSERT INTO shortarc.delivery_instances VALUES ('01a2aa28c96300f4c819379d', 'pacs', 0, 'stored', NULL);
INSERT INTO shortarc.delivery_instances VALUES ('01a2aa28c96300f4c819379d', 'pacs', 1, 'stored', NULL);
INSERT INTO shortarc.delivery_instances VALUES ('01a2aa28c96300f4c819379d', 'pacs', 2, 'stored', NULL);
INSERT INTO shortarc.delivery_instances VALUES ('01a2aa28c96300f4c819379d', 'research', 1, 'pending', 'the peer answered STOW-RS with HTTP 409 Conflict: it does not list the instance as stored');
INSERT INTO shortarc.delivery_instances VALUES ('01a2aa28c96300f4c819379d', 'research', 2, 'pending', 'the peer answered STOW-RS with HTTP 409 Conflict: it does not list the instance as stored');

INSERT INTO shortarc.instances VALUES ('01a2aa28b881002609e3dba5', '56bd38293f7d4de135a27792257b9692.dcm', '901b7826715bc753145c2bbf93eb60a3e9cd8555c2a249ca1d4a6cfc77a42d10', 1);
INSERT INTO shortarc.instances VALUES ('01a2aa28bc08007d4c0835a5', 'file-1.dcm', NULL, 1);
INSERT INTO shortarc.instances VALUES ('01a2aa28c157003182c28311', '7b2dc6974611dfc124820de8d6ab2ba7.dcm', '2c8c73bb1f4f7217014cbda22312af311d361923859f1ae9bfc20579435e7a48', 1);
INSERT INTO shortarc.instances VALUES ('01a2aa28c3c600889d89840a', 'projections.npy', NULL, NULL);
INSERT INTO shortarc.instances VALUES ('01a2aa28c4c6009246b2c099', '72d238ac95aa5f1414edbfeace967303.dcm', '0fcf4c9ffc997d7b07bcd4f3d3766b99fbb0fb45839aa547f0bdd9cd3a6562d2', 1);
INSERT INTO shortarc.instances VALUES ('01a2aa28c4c6009246b2c099', '6d3529c7fea1cfbf8197c8f48affa53e.dcm', 'befd28d97d80e89f06bfac377a65d60c48de9381859d7355db57380922b1fdcf', 2);
INSERT INTO shortarc.instances VALUES ('01a2aa28c4c6009246b2c099', 'c9f68310449083164aa615c24b4b4f6b.dcm', '63bddf9bedc2f28378e242932d2361535886bb1e0a3215978d17753c0444e832', 3);
INSERT INTO shortarc.instances VALUES ('01a2aa28c4c6009246b2c099', '74a99dc7134c07f6ac48b0f0065af24e.dcm', 'db18632b01b1b6ad8324586ac8173da5598d5318f640ac791cab1129248680df', 4);
INSERT INTO shortarc.instances VALUES ('01a2aa28c4c6009246b2c099', '05dc2b501000ba9c00d9cbfc7e4cec7e.dcm', '09a30bc6dd96a5d52b8ae644dc2a91af0829b7987912eb0d936ae467c47c8086', 5);
INSERT INTO shortarc.instances VALUES ('01a2aa28c96300f4c819379d', 'file-1.dcm', NULL, 1);
INSERT INTO shortarc.instances VALUES ('01a2aa28cc78009bc3fd73a1', 'file-1.dcm', NULL, 1);
INSERT INTO shortarc.instances VALUES ('01a2aa28cd1a004bce22d659', 'projections.npy', NULL, NULL);
INSERT INTO shortarc.instances VALUES ('01a2aa28cd43003f33e727bc', 'projections.npy', NULL, NULL);

INSERT INTO shortarc.jobs VALUES ('01a2aa28cc78009bc3fd73a1', 'running', 'upload', 'physics', NULL, 'OR2', 'dicom', '{"method":"analytic","destinations":["pacs"],"scan":{"volume":{"size":[12,12,2],"voxelMm":[26,26,20]}}}', NULL, 'da38334c9ce5daf2db6cebf34e114f14', '2.25.31', '2.25.32', 12, 12, 0, '01a2aa28c8a300b7b49669a3-01a2aa28cc88006e1fa57255', 0, 0, 0, '{"assumptions":[],"flags":[]}', NULL, NULL, NULL, 1798151130232, 1798151130233, 1798151130259, NULL);
INSERT INTO shortarc.jobs VALUES ('01a2aa28b881002609e3dba5', 'done', 'stow', 'physics', NULL, 'OR2', 'dicom', '{}', 'c9ce079ccfcbb0b03b576cf30534769a', '766048f0c032731a05b5431cd91bd667', NULL, NULL, 12, 12, 0, NULL, 0, 0, 1, '{"assumptions":[],"flags":[]}', '{"run":"01a2aa28b7ac006b777508fe-01a2aa28b98700d755e10f30","report":{"method":"tv","engine":"cpu","beam":"cone","views":12,"arcDeg":198,"missingArcDeg":0,"truncated":false,"calibrated":true,"fit":{"relativeResidual":0.044454934529980526,"relativeNoise":0.04603649755147083,"unexplained":0},"samples":{"nonPositive":0,"aboveAir":0},"assumptions":[],"flags":[],"seconds":0.14145589},"slices":3,"stageSeconds":{"receive":0.016,"queue":0.262,"read":0.04331451299999998,"reconstruct":0.14162361000000004,"write":0.04917768799999999}}', NULL, NULL, 1798151125121, 1798151125137, 1798151125771, 1798151125902);
INSERT INTO shortarc.jobs VALUES ('01a2aa28c3c600889d89840a', 'failed', 'upload', 'physics', NULL, NULL, 'npy', '{"method":"network","scan":{"beam":"cone","anglesDeg":[-100,-82,-64,-46,-28,-10,8,26,44,62,80,98],"sourceToAxisMm":800,"sourceToDetectorMm":1200,"detector":{"shape":"flat","columns":21,"rows":4,"columnPitchMm":24,"rowPitchMm":30,"columnOffsetMm":0,"rowOffsetMm":0},"volume":{"size":[12,12,2],"voxelMm":[26,26,20]},"waterPerMm":0.02}}', NULL, NULL, NULL, NULL, 12, NULL, 0, NULL, 0, 0, 0, '{"assumptions":[],"flags":[]}', NULL, 'no-model', 'no model was trained for this scan. body-short covers parallel, fan, cone beam, 88 to 130 degrees, 60 to 600 views, grids of 224 to 512, but the arc in degrees is 198, not 88 to 130 and the number of views is 12, not 60 to 600 and the grid size is 12, not 224 to 512. body-long covers parallel, fan, cone beam, 130 to 360 degrees, 60 to 600 views, grids of 224 to 512, but the number of views is 12, not 60 to 600 and the grid size is 12, not 224 to 512. body-small covers parallel, fan, cone beam, 88 to 360 degrees, 60 to 600 views, grids of 64 to 223, but the number of views is 12, not 60 to 600 and the grid size is 12, not 64 to 223. body covers parallel, fan, cone beam, 88 to 360 degrees, 60 to 600 views, grids of 64 to 512, but the number of views is 12, not 60 to 600 and the grid size is 12, not 64 to 512. Use --method tv, which needs no model.', 1798151128006, 1798151128006, 1798151128062, NULL);
INSERT INTO shortarc.jobs VALUES ('01a2aa28c4c6009246b2c099', 'receiving', 'store', 'CARM', 'CARM', 'OR2', 'dicom', '{}', '068e9397f2a5650e6f57a4861520bfb7', '809726ca29243df38296abf9232a05bb', '2.25.51', '2.25.52', 5, 12, 0, NULL, 0, 0, 0, '{"assumptions":[],"flags":[]}', NULL, NULL, NULL, 1798151128262, 1798151128559, 1798151128560, NULL);
INSERT INTO shortarc.jobs VALUES ('01a2aa28c96300f4c819379d', 'delivering', 'upload', 'physics', NULL, 'OR2', 'dicom', '{"destinations":["pacs","research"]}', NULL, 'da38334c9ce5daf2db6cebf34e114f14', '2.25.31', '2.25.32', 12, 12, 0, NULL, 0, 0, 1, '{"assumptions":[],"flags":[]}', '{"run":"01a2aa28c8a300b7b49669a3-01a2aa28ca6300bef2f3aa4a","report":{"method":"tv","engine":"cpu","beam":"cone","views":12,"arcDeg":198,"missingArcDeg":0,"truncated":false,"calibrated":true,"fit":{"relativeResidual":0.044454934529980526,"relativeNoise":0.04603649755147083,"unexplained":0},"samples":{"nonPositive":0,"aboveAir":0},"assumptions":[],"flags":[],"seconds":0.13864490799999998},"slices":3,"stageSeconds":{"receive":0.007,"queue":0.262,"read":0.025917575999999998,"reconstruct":0.13881973800000003,"write":0.04489481000000001}}', NULL, NULL, 1798151129443, 1798151129450, 1798151130022, NULL);
INSERT INTO shortarc.jobs VALUES ('01a2aa28cd1a004bce22d659', 'failed', 'upload', 'physics', NULL, NULL, 'npy', '{"method":"analytic","scan":{"beam":"cone","anglesDeg":[-100,-82,-64,-46,-28,-10,8,26,44,62,80,98],"sourceToAxisMm":800,"sourceToDetectorMm":1200,"detector":{"shape":"flat","columns":21,"rows":4,"columnPitchMm":24,"rowPitchMm":30,"columnOffsetMm":0,"rowOffsetMm":0},"volume":{"size":[12,12,2],"voxelMm":[26,26,20]},"waterPerMm":0.02}}', NULL, NULL, NULL, NULL, 12, NULL, 0, NULL, 0, 0, 0, '{"assumptions":[],"flags":[]}', NULL, 'cancelled', 'cancelled by physics', 1798151130394, 1798151130394, 1798151130416, NULL);
INSERT INTO shortarc.jobs VALUES ('01a2aa28cd43003f33e727bc', 'queued', 'upload', 'physics', NULL, NULL, 'npy', '{"method":"analytic","scan":{"beam":"cone","anglesDeg":[-100,-82,-64,-46,-28,-10,8,26,44,62,80,98],"sourceToAxisMm":800,"sourceToDetectorMm":1200,"detector":{"shape":"flat","columns":21,"rows":4,"columnPitchMm":24,"rowPitchMm":30,"columnOffsetMm":0,"rowOffsetMm":0},"volume":{"size":[12,12,2],"voxelMm":[26,26,20]},"waterPerMm":0.02}}', NULL, NULL, NULL, NULL, 12, NULL, 0, NULL, 0, 0, 0, '{"assumptions":[],"flags":[]}', NULL, NULL, NULL, 1798151130435, 1798151130435, 1798151130441, NULL);
INSERT INTO shortarc.jobs VALUES ('01a2aa28cd5a00c7b500b176', 'pulling', 'pull', 'physics', NULL, NULL, 'dicom', '{"method":"analytic","scan":{"volume":{"size":[12,12,2],"voxelMm":[26,26,20]}},"pull":{"peer":"pacs","query":{"seriesUid":"2.25.42","studyUid":"2.25.41"}}}', NULL, NULL, '2.25.41', '2.25.42', 0, NULL, 0, '01a2aa28c8a300b7b49669a3-01a2aa28cd6200d5c1ee46b2', 0, 0, 0, '{"assumptions":[],"flags":[]}', NULL, NULL, NULL, 1798151130458, 1798151130458, 1798151130458, NULL);
INSERT INTO shortarc.jobs VALUES ('01a2aa28bc08007d4c0835a5', 'failed', 'upload', 'physics', NULL, 'OR2', 'dicom', '{"method":"analytic","destinations":["research"],"scan":{"volume":{"size":[12,12,2],"voxelMm":[26,26,20]}}}', NULL, 'da38334c9ce5daf2db6cebf34e114f14', '2.25.31', '2.25.32', 12, 12, 0, NULL, 0, 0, 1, '{"assumptions":[],"flags":[]}', '{"run":"01a2aa28b7ac006b777508fe-01a2aa28bc1100f494b6621a","report":{"method":"analytic","engine":"cpu","beam":"cone","views":12,"arcDeg":198,"missingArcDeg":0,"truncated":false,"calibrated":true,"fit":{"relativeResidual":0.06622277104347726,"relativeNoise":0.0396748950346671,"unexplained":0.013889348016719422},"samples":{"nonPositive":0,"aboveAir":0},"assumptions":[],"flags":[],"seconds":0.03273619599999995},"slices":2,"stageSeconds":{"receive":0.001,"queue":0.019,"read":0.010463776999999936,"reconstruct":0.0327562650000001,"write":0.009967776999999841}}', 'delivery-failed', 'not delivered to research, after 1 attempts: 2 of 2 slices were not stored: the peer answered STOW-RS with HTTP 409 Conflict: it does not list the instance as stored', 1798151126024, 1798151126025, 1798151126158, NULL);
INSERT INTO shortarc.jobs VALUES ('01a2aa28c157003182c28311', 'done', 'store', 'CARM', 'CARM', 'OR2', 'dicom', '{}', 'f3e3137deb028dcf7c3e831ec5920840', '639ac6ae95ee9769c2a70ab19149d28d', '2.25.21', '2.25.22', 12, 12, 0, NULL, 0, 0, 1, '{"assumptions":[],"flags":[{"code":"conflicting-instance","message":"An instance came again with other bytes; the first was kept."}]}', '{"run":"01a2aa28bffd00b0ba99045d-01a2aa28c20000fabcc521c6","report":{"method":"tv","engine":"cpu","beam":"cone","views":12,"arcDeg":198,"missingArcDeg":0,"truncated":false,"calibrated":true,"fit":{"relativeResidual":0.044454934529980526,"relativeNoise":0.04603649755147083,"unexplained":0},"samples":{"nonPositive":0,"aboveAir":0},"assumptions":[],"flags":[{"code":"conflicting-instance","message":"An instance came again with other bytes; the first was kept."}],"seconds":0.15909618000000006},"slices":3,"stageSeconds":{"receive":0.026,"queue":0.174,"read":0.021822006999999984,"reconstruct":0.15927306399999996,"write":0.04393020100000001}}', NULL, NULL, 1798151127383, 1798151127409, 1798151127891, NULL);

INSERT INTO shortarc.pairing VALUES (1, '01a2aa28b81800a92c82759c');

INSERT INTO shortarc.processes VALUES ('01a2aa28c8a300b7b49669a3', 5, 2000);

INSERT INTO shortarc.versions VALUES (1);
INSERT INTO shortarc.versions VALUES (2);

INSERT INTO shortarc_queue.j21fe45cf34fd94cb3dea328bae2ddde132694e5ef6eb115f7d728f37 VALUES ('5d43b139-208e-4f55-958a-2008f1b92971', 'reconstruct', 0, '{"jobId": "01a2aa28cd1a004bce22d659"}', 'created', 2, 0, 0, false, '2026-12-24 22:25:30.392762+00', NULL, NULL, NULL, '00:15:00', '2026-12-24 22:25:30.392762+00', NULL, '2027-01-07 22:25:30.392762+00', NULL, NULL, 'standard');
INSERT INTO shortarc_queue.j21fe45cf34fd94cb3dea328bae2ddde132694e5ef6eb115f7d728f37 VALUES ('bec7e9c8-1e88-4d09-a8e1-5bd5fccc9b8c', 'reconstruct', 0, '{"jobId": "01a2aa28cd43003f33e727bc"}', 'created', 2, 0, 0, false, '2026-12-24 22:25:30.434505+00', NULL, NULL, NULL, '00:15:00', '2026-12-24 22:25:30.434505+00', NULL, '2027-01-07 22:25:30.434505+00', NULL, NULL, 'standard');

INSERT INTO shortarc_queue.queue VALUES ('reconstruct', 'standard', NULL, NULL, NULL, NULL, NULL, NULL, 'j21fe45cf34fd94cb3dea328bae2ddde132694e5ef6eb115f7d728f37', '2026-12-24 22:25:24.996047+00', '2026-12-24 22:25:24.996047+00');

INSERT INTO shortarc_queue.version VALUES (24, NULL, NULL, NULL);

ALTER TABLE ONLY shortarc.audit
    ADD CONSTRAINT audit_pkey PRIMARY KEY (id);

ALTER TABLE ONLY shortarc.deliveries
    ADD CONSTRAINT deliveries_key PRIMARY KEY (job_id, destination);

ALTER TABLE ONLY shortarc.delivery_instances
    ADD CONSTRAINT delivery_instances_key PRIMARY KEY (job_id, destination, slice);

ALTER TABLE ONLY shortarc.instances
    ADD CONSTRAINT instances_key PRIMARY KEY (job_id, file);

ALTER TABLE ONLY shortarc.jobs
    ADD CONSTRAINT jobs_pkey PRIMARY KEY (id);

ALTER TABLE ONLY shortarc.jobs
    ADD CONSTRAINT jobs_scan_key_key UNIQUE (scan_key);

ALTER TABLE ONLY shortarc.letters
    ADD CONSTRAINT letters_pkey PRIMARY KEY (id);

ALTER TABLE ONLY shortarc.mailboxes
    ADD CONSTRAINT mailboxes_address_key UNIQUE (address);

ALTER TABLE ONLY shortarc.mailboxes
    ADD CONSTRAINT mailboxes_pkey PRIMARY KEY (claim);

ALTER TABLE ONLY shortarc.pairing
    ADD CONSTRAINT pairing_pkey PRIMARY KEY (id);

ALTER TABLE ONLY shortarc.processes
    ADD CONSTRAINT processes_pkey PRIMARY KEY (id);

ALTER TABLE ONLY shortarc.transfers
    ADD CONSTRAINT transfers_key PRIMARY KEY (job_id, claim);

ALTER TABLE ONLY shortarc.versions
    ADD CONSTRAINT versions_pkey PRIMARY KEY (version);

ALTER TABLE ONLY shortarc_queue.archive
    ADD CONSTRAINT archive_pkey PRIMARY KEY (name, id);

ALTER TABLE ONLY shortarc_queue.job
    ADD CONSTRAINT job_pkey PRIMARY KEY (name, id);

ALTER TABLE ONLY shortarc_queue.j21fe45cf34fd94cb3dea328bae2ddde132694e5ef6eb115f7d728f37
    ADD CONSTRAINT j21fe45cf34fd94cb3dea328bae2ddde132694e5ef6eb115f7d728f37_pkey PRIMARY KEY (name, id);

ALTER TABLE ONLY shortarc_queue.queue
    ADD CONSTRAINT queue_pkey PRIMARY KEY (name);

ALTER TABLE ONLY shortarc_queue.schedule
    ADD CONSTRAINT schedule_pkey PRIMARY KEY (name);

ALTER TABLE ONLY shortarc_queue.subscription
    ADD CONSTRAINT subscription_pkey PRIMARY KEY (event, name);

ALTER TABLE ONLY shortarc_queue.version
    ADD CONSTRAINT version_pkey PRIMARY KEY (version);

CREATE INDEX audit_by_job ON shortarc.audit USING btree (job_id);

CREATE INDEX audit_by_time ON shortarc.audit USING btree (recorded_at);

CREATE INDEX deliveries_due ON shortarc.deliveries USING btree (state, next_attempt_at);

CREATE INDEX jobs_by_state ON shortarc.jobs USING btree (state, purged_at, changed_at);

CREATE INDEX archive_i1 ON shortarc_queue.archive USING btree (archived_on);

CREATE UNIQUE INDEX j21fe45cf34fd94cb3dea328bae2ddde132694e5ef6eb115f7d728f37_i1 ON shortarc_queue.j21fe45cf34fd94cb3dea328bae2ddde132694e5ef6eb115f7d728f37 USING btree (name, COALESCE(singleton_key, ''::text)) WHERE ((state = 'created'::shortarc_queue.job_state) AND (policy = 'short'::text));

CREATE UNIQUE INDEX j21fe45cf34fd94cb3dea328bae2ddde132694e5ef6eb115f7d728f37_i2 ON shortarc_queue.j21fe45cf34fd94cb3dea328bae2ddde132694e5ef6eb115f7d728f37 USING btree (name, COALESCE(singleton_key, ''::text)) WHERE ((state = 'active'::shortarc_queue.job_state) AND (policy = 'singleton'::text));

CREATE UNIQUE INDEX j21fe45cf34fd94cb3dea328bae2ddde132694e5ef6eb115f7d728f37_i3 ON shortarc_queue.j21fe45cf34fd94cb3dea328bae2ddde132694e5ef6eb115f7d728f37 USING btree (name, state, COALESCE(singleton_key, ''::text)) WHERE ((state <= 'active'::shortarc_queue.job_state) AND (policy = 'stately'::text));

CREATE UNIQUE INDEX j21fe45cf34fd94cb3dea328bae2ddde132694e5ef6eb115f7d728f37_i4 ON shortarc_queue.j21fe45cf34fd94cb3dea328bae2ddde132694e5ef6eb115f7d728f37 USING btree (name, singleton_on, COALESCE(singleton_key, ''::text)) WHERE ((state <> 'cancelled'::shortarc_queue.job_state) AND (singleton_on IS NOT NULL));

CREATE INDEX j21fe45cf34fd94cb3dea328bae2ddde132694e5ef6eb115f7d728f37_i5 ON shortarc_queue.j21fe45cf34fd94cb3dea328bae2ddde132694e5ef6eb115f7d728f37 USING btree (name, start_after) INCLUDE (priority, created_on, id) WHERE (state < 'active'::shortarc_queue.job_state);

ALTER INDEX shortarc_queue.job_pkey ATTACH PARTITION shortarc_queue.j21fe45cf34fd94cb3dea328bae2ddde132694e5ef6eb115f7d728f37_pkey;

ALTER TABLE ONLY shortarc.deliveries
    ADD CONSTRAINT deliveries_job_id_fkey FOREIGN KEY (job_id) REFERENCES shortarc.jobs(id) ON DELETE CASCADE;

ALTER TABLE ONLY shortarc.delivery_instances
    ADD CONSTRAINT delivery_instances_job_id_fkey FOREIGN KEY (job_id) REFERENCES shortarc.jobs(id) ON DELETE CASCADE;

ALTER TABLE ONLY shortarc.instances
    ADD CONSTRAINT instances_job_id_fkey FOREIGN KEY (job_id) REFERENCES shortarc.jobs(id) ON DELETE CASCADE;

ALTER TABLE ONLY shortarc.letters
    ADD CONSTRAINT letters_mailbox_fkey FOREIGN KEY (mailbox) REFERENCES shortarc.mailboxes(claim) ON DELETE CASCADE;

ALTER TABLE ONLY shortarc_queue.j21fe45cf34fd94cb3dea328bae2ddde132694e5ef6eb115f7d728f37
    ADD CONSTRAINT dlq_fkey FOREIGN KEY (dead_letter) REFERENCES shortarc_queue.queue(name) ON DELETE RESTRICT DEFERRABLE INITIALLY DEFERRED;

ALTER TABLE ONLY shortarc_queue.j21fe45cf34fd94cb3dea328bae2ddde132694e5ef6eb115f7d728f37
    ADD CONSTRAINT q_fkey FOREIGN KEY (name) REFERENCES shortarc_queue.queue(name) ON DELETE RESTRICT DEFERRABLE INITIALLY DEFERRED;

ALTER TABLE ONLY shortarc_queue.queue
    ADD CONSTRAINT queue_dead_letter_fkey FOREIGN KEY (dead_letter) REFERENCES shortarc_queue.queue(name);

ALTER TABLE ONLY shortarc_queue.schedule
    ADD CONSTRAINT schedule_name_fkey FOREIGN KEY (name) REFERENCES shortarc_queue.queue(name) ON DELETE CASCADE;

ALTER TABLE ONLY shortarc_queue.subscription
    ADD CONSTRAINT subscription_name_fkey FOREIGN KEY (name) REFERENCES shortarc_queue.queue(name) ON DELETE CASCADE;
