# Someone else's project. Its models, macros and schemas have names that pyepi also uses.
name: hospital
config-version: 2
profile: hospital
flags:
  send_anonymous_usage_stats: false
