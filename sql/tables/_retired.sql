-- Row versions that a later transaction replaced or withdrew.
-- key: retired
CREATE TABLE _retired (
    retired BIGINT,  -- the _version of those rows
    spared VARCHAR[]  -- tables whose rows of that version stay, as part of the result with this row's own _version
);
