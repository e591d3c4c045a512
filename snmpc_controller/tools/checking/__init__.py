"""Say whether the node would start driving on what can be heard, and what would mend it."""
