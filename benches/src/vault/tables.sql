CREATE TABLE orgs (id TEXT PRIMARY KEY NOT NULL);
CREATE TABLE seats (id TEXT PRIMARY KEY NOT NULL, org_id TEXT NOT NULL, user_id TEXT NOT NULL,
    is_confirmed BOOLEAN NOT NULL, is_admin BOOLEAN NOT NULL, sees_all BOOLEAN NOT NULL, UNIQUE (user_id, org_id));
CREATE TABLE teams (id TEXT PRIMARY KEY NOT NULL, org_id TEXT NOT NULL, sees_all BOOLEAN NOT NULL);
CREATE TABLE team_seats (team_id TEXT NOT NULL, seat_id TEXT NOT NULL, PRIMARY KEY (seat_id, team_id));
CREATE TABLE shelves (id TEXT PRIMARY KEY NOT NULL, org_id TEXT NOT NULL);
CREATE TABLE shelf_users (shelf_id TEXT NOT NULL, user_id TEXT NOT NULL, read_only BOOLEAN NOT NULL,
    PRIMARY KEY (user_id, shelf_id));
CREATE TABLE shelf_teams (shelf_id TEXT NOT NULL, team_id TEXT NOT NULL, read_only BOOLEAN NOT NULL,
    PRIMARY KEY (team_id, shelf_id));
CREATE TABLE items (id TEXT PRIMARY KEY NOT NULL, org_id TEXT, owner_id TEXT, title TEXT NOT NULL);
CREATE TABLE item_shelves (item_id TEXT NOT NULL, shelf_id TEXT NOT NULL, PRIMARY KEY (item_id, shelf_id));
CREATE INDEX seats_of_org ON seats (org_id);
CREATE INDEX teams_of_org ON teams (org_id);
CREATE INDEX seats_of_team ON team_seats (team_id);
CREATE INDEX users_of_shelf ON shelf_users (shelf_id);
CREATE INDEX teams_of_shelf ON shelf_teams (shelf_id);
CREATE INDEX items_of_org ON items (org_id);
CREATE INDEX items_of_owner ON items (owner_id);
CREATE INDEX items_of_shelf ON item_shelves (shelf_id, item_id);
