"""Why a core differs from the model, and checking dumps that were captured elsewhere."""
