{%- set plan = var('pyepi') %}

with

persons as (

    select * from {{ ref('stg_persons') }}

),

repeated as (

    select id from persons where id is not null group by id having count(*) > 1

),

versions as (

    select
        person,
        id,
        {%- if 'spells' in plan.tables %}
        -- Beside a table of spells, exact copies of a row are one person.
        min(person) over (
            partition by
                {{ aliases(plan.persons.fixed_keys + plan.persons.dated_events, then='id') }},
                birth_at, entry_at, exit_at, fault
        ) as original
        {%- else %}
        person as original
        {%- endif %}
    from persons
    where id in (select repeated.id from repeated)

),

judged as (

    select
        person,
        case
            when min(original) over (partition by id) < max(original) over (partition by id)
                then 'duplicate_id:id'
            when person > original then 'repeated_row'
        end as fault
    from versions

)

select * from judged where fault is not null
