-- Alerts as raised. A row is retired with the result that raised it.
-- key: id
CREATE TABLE _alerts (
    id VARCHAR,  -- stable for one kind, subject, date and cause
    date DATE,  -- day it is about
    kind VARCHAR,  -- what happened
    severity VARCHAR,  -- info, warning or critical
    subject VARCHAR,  -- portfolio, curve, series or file
    message VARCHAR,  -- what happened, how large, why, and where to look
    clears BOOLEAN,  -- reports a condition, and is cleared rather than superseded when that ends
    key VARCHAR,  -- tells apart several of one kind, subject and date
    origin VARCHAR  -- night, backfill or restatement for a step's; record for one that the record raised
);
