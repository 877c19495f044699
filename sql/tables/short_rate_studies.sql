-- Each study of an overnight rate: its sample, the model selected and why.
-- key: date, series
CREATE TABLE short_rate_studies (
    date DATE,  -- day of the study: the evening on which its last fixing was known
    series VARCHAR,  -- series id
    first_fixing DATE,  -- first day of the sample
    last_fixing DATE,  -- last day of the sample
    fixings INTEGER,  -- business days in the sample
    selected_model VARCHAR,  -- best of the models that pass the checks; null if none does
    message VARCHAR,  -- why that model or none, and what to beware of
    status VARCHAR  -- ok, none_passes, pinned, constant, too_short or no_fit
);
