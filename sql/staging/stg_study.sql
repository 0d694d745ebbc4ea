select {{ literal(var('pyepi').document) }} as document
