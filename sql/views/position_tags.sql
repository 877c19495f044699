-- Every column of a positions file that is not a term, a row for each cell.
-- key: as_of, portfolio, id, name
CREATE VIEW position_tags (
    as_of,  -- of the snapshot
    portfolio,  -- path such as treasury/ladder
    id,  -- position id
    name,  -- the column's heading
    value  -- the cell as text; those of a position's lots are joined by semicolons
) AS
SELECT as_of, portfolio, id, tag.key, tag.value
FROM (
    SELECT as_of, portfolio, id, unnest(map_entries(tags::JSON::MAP(VARCHAR, VARCHAR))) AS tag
    FROM stored.positions
);
