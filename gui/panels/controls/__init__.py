"""The controls of a scene, in the left panel or in a strip under the plots."""
