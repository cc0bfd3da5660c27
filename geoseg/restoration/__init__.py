"""Denoising and gap filling: the adaptive default, and the paper's Neumann problem in each patch."""
