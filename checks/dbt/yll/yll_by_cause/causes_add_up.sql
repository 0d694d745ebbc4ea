{{ parts_add_up(
    ref('yll'), ref('yll_by_cause'), 'method, age, period', '1e-6',
    'The causes do not add up to the years of life lost'
) }}
