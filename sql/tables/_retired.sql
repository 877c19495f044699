-- Row versions that a later transaction replaced or withdrew.
-- key: retired
CREATE TABLE _retired (
    retired BIGINT  -- the _version of those rows
);
