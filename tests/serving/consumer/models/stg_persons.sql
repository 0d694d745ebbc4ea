{{ config(materialized='table') }}

select
    number as id,
    if(number % 2 = 0, 'F', 'M') as sex,
    number % 3 as score,
    date '1930-01-01' + (number * 37 % 9000)::integer as born,
    date '2000-01-01' as entered,
    entered + (400 + number * 101 % 3000)::integer as exited,
    if(number % 5 = 0, entered + 200, null) as diagnosed,
    if(number % 7 < 2, exited, null) as died,
    -- No man is lost, which the rate models warn of.
    if(number % 70 = 2, exited, null) as lost
from range(700) as numbers (number)
