-- Tenant 1 has half of all 20,000 projects and 400,000 tasks. The other 499 share the rest.
CREATE TABLE tenants AS SELECT n::bigint id, n % 50 = 7 is_deleted FROM generate_series(1, 500) n;
CREATE TABLE seats AS SELECT CASE WHEN n % 2 = 0 THEN 1 ELSE 2 + n % 499 END::bigint tenant_id, n::bigint user_id,
    CASE WHEN n % 20 = 0 THEN 2 ELSE 1 END grade FROM generate_series(100, 20000) n;
CREATE TABLE projects AS SELECT n::bigint id, CASE WHEN n % 2 = 0 THEN 1 ELSE 2 + n % 499 END::bigint tenant_id
    FROM generate_series(1, 20000) n;
CREATE TABLE members AS SELECT DISTINCT (2 + (user_id * 38 + k * 1234) % 19998)::bigint project_id, user_id
    FROM seats, generate_series(1, 8) k WHERE tenant_id = 1;
CREATE TABLE tasks AS SELECT n::bigint id, 1 + n::bigint * 7919 % 20000 project_id, 100 + n::bigint * 31 % 19900 author_id,
    n::bigint * 13 % 400009 created, md5(n::text) title FROM generate_series(1, 400000) n;
CREATE TABLE shares AS SELECT n::bigint * 9 task_id, 100 + n::bigint % 19900 user_id FROM generate_series(1, 40000) n;
-- The users 2 to 5 are a guest, a member of a small tenant, and a member and an admin of the huge one.
INSERT INTO shares SELECT n * 19001, 2 FROM generate_series(1, 20) n;
INSERT INTO seats VALUES (3, 3, 1), (1, 4, 1), (1, 5, 2);
INSERT INTO members SELECT id, 3 FROM projects WHERE tenant_id = 3;
INSERT INTO members SELECT n * 1000, 4 FROM generate_series(1, 12) n;
ALTER TABLE tenants ADD PRIMARY KEY (id);
ALTER TABLE seats ADD PRIMARY KEY (tenant_id, user_id);
ALTER TABLE projects ADD PRIMARY KEY (id);
ALTER TABLE members ADD PRIMARY KEY (project_id, user_id);
ALTER TABLE tasks ADD PRIMARY KEY (id);
ALTER TABLE shares ADD PRIMARY KEY (task_id, user_id);
CREATE INDEX ON seats (user_id, tenant_id);
CREATE INDEX ON projects (tenant_id);
CREATE INDEX ON members (user_id, project_id);
CREATE INDEX ON tasks (project_id, created, id);
CREATE INDEX ON tasks (author_id);
CREATE INDEX ON tasks (created, id);
CREATE INDEX ON shares (user_id, task_id);
