CREATE TABLE tokens (digest TEXT PRIMARY KEY, user_id BIGINT NOT NULL, scopes TEXT);
CREATE TABLE orgs (id BIGINT PRIMARY KEY, name TEXT NOT NULL);
CREATE TABLE members (org_id BIGINT NOT NULL REFERENCES orgs, user_id BIGINT NOT NULL, role TEXT NOT NULL, PRIMARY KEY (org_id, user_id));
CREATE TABLE bans (org_id BIGINT NOT NULL REFERENCES orgs, user_id BIGINT NOT NULL, PRIMARY KEY (org_id, user_id));
CREATE TABLE teams (id BIGINT PRIMARY KEY, parent_id BIGINT REFERENCES teams);
CREATE TABLE seats (team_id BIGINT NOT NULL REFERENCES teams, user_id BIGINT NOT NULL, PRIMARY KEY (team_id, user_id));
CREATE TABLE projects (id BIGINT PRIMARY KEY, org_id BIGINT NOT NULL REFERENCES orgs, team_id BIGINT NOT NULL REFERENCES teams, name TEXT NOT NULL);
CREATE TABLE shares (project_id BIGINT NOT NULL REFERENCES projects, user_id BIGINT NOT NULL, ends_at BIGINT NOT NULL, PRIMARY KEY (project_id, user_id));
CREATE TABLE issues (id COUNTED_KEY, project_id BIGINT NOT NULL REFERENCES projects, title TEXT NOT NULL);

CREATE INDEX members_by_user ON members (user_id);
CREATE INDEX bans_by_user ON bans (user_id);
CREATE INDEX teams_by_parent ON teams (parent_id);
CREATE INDEX seats_by_user ON seats (user_id);
CREATE INDEX projects_by_org ON projects (org_id);
CREATE INDEX projects_by_team ON projects (team_id);
CREATE INDEX shares_by_user ON shares (user_id);
CREATE INDEX issues_by_project ON issues (project_id, id);
