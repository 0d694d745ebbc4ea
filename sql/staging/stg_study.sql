-- Python models read the study from here.
select {{ literal(var('pyepi').document) }} as document
