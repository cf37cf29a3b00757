CREATE TABLE users (id BIGINT PRIMARY KEY);
INSERT INTO users SELECT user_id FROM tokens UNION SELECT user_id FROM members UNION SELECT user_id FROM bans
    UNION SELECT user_id FROM seats UNION SELECT user_id FROM shares;

ALTER TABLE issues ADD COLUMN notes TEXT;

CREATE TABLE schema_version (version BIGINT NOT NULL);
INSERT INTO schema_version VALUES (2);
